"""The search by jumping alignment."""
