"""The iterated search by hybrid alignment."""
