"""Running a protein language model on a query, and the heads that read it."""
