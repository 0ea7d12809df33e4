"""What a column is expected to hold, before its own rows are counted."""
