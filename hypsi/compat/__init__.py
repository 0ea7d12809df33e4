"""Other programs' flags and reports."""
