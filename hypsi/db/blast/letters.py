"""The letters of a BLAST volume."""

# NCBIstdaa, with X for the gap. Code 0 also ends each sequence.
NCBI_LETTERS = b"XABCDEFGHIKLMNPQRSTVWXYZU*OJ"
