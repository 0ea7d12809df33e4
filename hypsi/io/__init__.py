"""Readers and writers of sequences, alignments and profiles."""
