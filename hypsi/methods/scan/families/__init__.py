"""Families against families: profile-profile alignment, and embeddings. See docs/families.md."""
