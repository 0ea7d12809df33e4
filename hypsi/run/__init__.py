"""The driver of every batch."""
