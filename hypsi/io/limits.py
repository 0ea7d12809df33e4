"""The largest inputs that are read. docs/formats.md states them. Each is far above real use."""

# The longest known protein has about 45,000 residues.
SEQUENCE_RESIDUES = 1_000_000
# A query that becomes a profile. Its tables take some kilobytes for each column.
PROFILE_COLUMNS = 100_000
# The chromosomes of wheat have under a billion bases each.
CONTIG_BASES = 2_200_000_000
# NCBI's nr joins the titles of identical proteins, which makes headers of a few million characters.
HEADER_CHARACTERS = 16_000_000
# One line, or one record with its gaps, numbers and spaces. It bounds the memory of every text reader.
RECORD_BYTES = 64_000_000
RECORD_LINES = 2_000_000
# The deepest alignments of metagenome searches have a few million rows.
ALIGNMENT_ROWS = 10_000_000
ALIGNMENT_CHARACTERS = 1_000_000_000
# A checkpoint or a file of PSSMs is read whole. HMMs are not, so their files have no limit.
PROFILE_FILE_BYTES = 4_000_000_000
# NCBI's own alias files nest two or three deep, over a few hundred volumes.
ALIAS_DEPTH = 32
ALIAS_ENTRIES = 100_000
# Room for tens of millions of accessions.
IDENTIFIER_LIST_BYTES = 1_000_000_000
