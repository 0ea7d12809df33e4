"""`search --embeddings`: each round of the ordinary search goes on to compare embeddings."""
