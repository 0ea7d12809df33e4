"""Alignment files."""
