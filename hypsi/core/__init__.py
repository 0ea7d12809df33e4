"""Letters, sequences, hits, options and errors: what every other package speaks of."""
