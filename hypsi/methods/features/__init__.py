"""Families as hidden Markov models of the chemistry of a window, after GRAS²P."""
