"""Proteins against a library of families."""
