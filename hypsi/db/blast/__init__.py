"""BLAST's volumes, aliases and identifiers."""
