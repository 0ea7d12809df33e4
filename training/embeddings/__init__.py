"""Remakes the head of `--embeddings` and its calibration: `python -m training.embeddings --help`."""
