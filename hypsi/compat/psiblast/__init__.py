"""psiblast's flags and reports."""
