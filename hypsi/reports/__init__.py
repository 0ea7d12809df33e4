"""The layouts in which results are written."""
