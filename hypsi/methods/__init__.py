"""The ways to turn a query and targets into a result."""
