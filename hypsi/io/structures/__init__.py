"""Proteins of known secondary structure."""
