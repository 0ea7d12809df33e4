"""Other programs' profiles."""
