"""The databases that can be searched."""
