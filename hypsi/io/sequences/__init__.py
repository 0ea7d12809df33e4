"""Sequence files."""
