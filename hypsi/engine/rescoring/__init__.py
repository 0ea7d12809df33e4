"""Stage 4: from hybrid scores to the score of a hit. `score.py` defines it, and lists the adjustments."""
