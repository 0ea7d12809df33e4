"""Comparing proteins by a language model's vectors on both sides: see docs/embeddings.md."""
