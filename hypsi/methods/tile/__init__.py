"""Tiling a protein with the elements of known structures, after Passta."""
