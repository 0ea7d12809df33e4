"""The constants of tiling, in nats. "Tuned" means on the tuning half of benchmarks/tile.py."""

# Pass One keeps this many structures on each part of the query. With 50 the votes are no better.
CANDIDATES = 20
# Elements are placed within a structure's own length of its hit, and this many residues more. That takes in
# a permuted arm or a neighbouring copy which the search missed, and the whole of a query of one domain.
WINDOW_MARGIN = 150
# The thesis's costs to open a gap and for each of its residues, at 0.32 nats for a unit of BLOSUM62.
GAP_COSTS = {"H": (3.2, 0.64), "E": (2.56, 0.64), "C": (2.88, 0.64)}
# A longer element is cut, which bounds the memory of its alignments.
LONGEST_ELEMENT = 32
# An element keeps its alignments that score this much: at most so many, and one more for so many residues.
LEAST_PIECE, MOST_PIECES, RESIDUES_A_PIECE = 0.5, 20, 8
LINK_COSTS = {
    # Tuned by the votes.
    "skip": 0.35,
    "gap_open": 2.5,
    "gap_extend": 0.25,
    # Above the thesis's 20 units, since a short skip has a cheaper way here.
    "duplication": 10.0,
    # 38 units: between the thesis's 34 to explore and its 48 for safe calls.
    "rearrangement": 12.0,
    # No unchanged domain gained 6 by a wrap.
    "wrap": 7.0,
}
# The least cost of changing structure: the lower end of the thesis's range.
JUMP_COST = 11.0
# Structures vote up to this E-value, by the nats that they beat it by, plus one, up to a cap. Tuned.
VOTING_EVALUE, HEAVIEST_VOTE = 1.0, 100.0

# The test for a circular permutation, tuned. Each arm of an alignment across the ends has so many residues,
# and together they cover the query at most so many times.
SHORTEST_ARM, LONGEST_TURN = 5, 1.1
# A relative counts in full once its E-value is this many nats below 1. Relatives are far from independent,
# so their mean gain grows only with this power of their number.
SURE_RELATIVE, RELATIVES_POWER = 3.0, 0.3
# These two were chosen on all superfamilies, with other queries than the benchmark draws.
LEAST_PERMUTATION_GAIN, FLAGGED_EVALUE = 1.5, 0.1
