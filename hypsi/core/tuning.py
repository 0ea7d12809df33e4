"""The tuned constants of the search. Defaults that users can change are in options.py.

"Tuned" means chosen by roc and false hits on SCOP domains, as in benchmarks/sensitivity.py, with a second
set of queries for close calls. Scores are in nats.
"""

from typing import NamedTuple

# Rows. PSI-BLAST purges at the first identity; the others apply only to alignments that are too deep.
PURGE_IDENTITIES = (0.94, 0.8, 0.65, 0.5, 0.35)
# These bound the time and memory that building a profile takes.
MOST_ROWS = 1000
MOST_CELLS = 16_000_000
# Two rows are this identical by chance and by being aligned. The context prior was trained with both values.
UNRELATED_IDENTITY = 0.2
SIMILARITY_POWER = 2.0
# Each end of a row gives up this score: the least that stopped drift in all planted cases.
CORE_MARGIN = 4.0
# An end this near the end of either sequence has no room to reach another domain, and is kept.
SAFE_OVERHANG = 25


class PriorTuning(NamedTuple):
    """docs/method.md explains these, under "The next profile", "Bias" and "E-values".

    The last three are set by the false hits that shared motifs give on SCOP.
    """

    pseudocount: float
    power: float
    highest_power: float
    most_bits: float = 0.42
    null_cost: float = 0.0
    margin: float = 0.0
    repeat_discount: float = 0.3


# Columns, tuned. The context prior reads the counts too, so they need many rows to outweigh it.
MATRIX_PRIOR = PriorTuning(4.0, 1.0, 1.0)
CONTEXT_PRIOR = PriorTuning(100.0, 0.85, 1.6)
# A language model also finds likenesses between folds. The named values keep those under 0.02 at E = 0.001.
MODEL_PRIOR = PriorTuning(100.0, 0.75, 1.6, 0.6, null_cost=1.9, margin=0.35, repeat_discount=0.8)
# A language model's part falls halfway to its least at this many further rows, tuned.
MODEL_ROWS, MODEL_LEAST_SHARE = 4.0, 0.6
# Short queries stay sharp enough to find their own copies, up to the matrix's own sharpness.
FEWEST_TOTAL_BITS = 15.0

# Gap costs under the matrix prior, tuned. Search hits show fewer gaps than remote relatives have.
GAP_PSEUDOCOUNT = 8.0
GAP_GAIN = 2.0

# Filters. They pass this share of unrelated targets, or this many if that is more. Set by the hits that
# the full search finds in Swiss-Prot and SCOP.
FILTER_SHARE = 0.0003
FILTER_COUNT = 150
# Turns a size in residues into a number of targets, for the filter alone. About the mean of UniProt.
TYPICAL_LENGTH = 350
# The diagonal filter's stand-in for gaps, set by the same hits: a jump's cost for 100 columns, its growth
# with the logarithm of the length, and the cost of each further eight letters before the jump lands.
JUMP_COST = 2.2
JUMP_COST_GROWTH = 0.5
WAITING_COST = 1.0
# Columns to either side over which a liking for a letter is damped. It cut biased candidates by two thirds.
DAMPING_REACH = 25
# The share of random words that are a column's neighbours, by word size. Enough to keep 95% of hits.
WORD_SHARES = {1: 0.2, 2: 0.02, 3: 0.003, 4: 0.002}

# Clusters, set by the hits that a plain search lists for 200 Swiss-Prot queries. A member shares this part of
# its letters with its representative, less a cost for each gap, and so many in every stretch of this length.
CLUSTER_IDENTITY = 0.35
CLUSTER_GAP_COST = 3
CLUSTER_STRETCH, CLUSTER_STRETCH_IDENTITIES = 48, 7
# Representatives pass the filter this many times as often as other targets, plus this share.
CLUSTER_WIDENING, CLUSTER_SHARE = 4.0, 0.01

# The word index, tuned against its time. The share of random words that are a window's neighbours, and the
# least scores of a word's window and of its diagonal. They are for two proteins of the usual length: a
# shorter query gets more words for each column, and a smaller pair needs less of a diagonal, down to the
# shortest target.
INDEX_WORD_SHARE = 0.00016
INDEX_WINDOW, INDEX_DIAGONAL = 4.5, 10.5
INDEX_USUAL_LENGTH, INDEX_SHORTEST = 300, 100
# The index is not used where the filter passes more than this: it would save nothing.
INDEX_HIGHEST_SHARE = 0.1
# A shorter query uses neither clusters nor the index. Of 400 pieces of Swiss-Prot's members, their
# representatives missed 58 at 15 residues, 16 at 25, 3 at 35, and none from 45 up.
SHORT_QUERY = 50
# A cut list aligns this many candidates for each of its places, and so many more. They are ranked by their
# stretches, each less this times the logarithm of the query's length. Set by the exact lists of 50 queries.
SHORTLIST_A_PLACE, SHORTLIST_SPARE = 1.2, 30
STRETCH_CHANCE = 1.1

# Alignment. X-drop starts at the first, and doubles up to the second while its score falls short of the whole
# recurrence's by this share, and by these nats.
DROP, WIDEST_DROP = 10.0, 40.0
SHORTFALL, SMALL_SHORTFALL = 0.03, 1.0
# An alignment may end this many residues to either side of its best end.
END_SLACK = 20
# A band lets paths enter from before the target's start, so it can score this much above the recurrence.
BAND_EXCESS = 0.3
# Costs a score less than 0.1, against random profiles.
NEGLIGIBLE_POSTERIOR = 1e-4
# Seeds, set by the domains that the whole recurrence finds in Swiss-Prot. An ungapped segment may guide the
# best domain if it is within the first slack of what a further domain must score. It is tried by itself if it
# is within the second, and until this many in a row have led to nothing.
SEED_SLACK, TRIED_SEED_SLACK, WEAKEST_SEED = 10.5, 9.5, 7.0
MOST_FAILED_SEEDS = 20
# A weak seed is first extended with this small drop, and must come this near.
PRE_EXTENSION_DROP, PRE_EXTENSION_SLACK = 5.5, 3.0
# Between two seeds a chain pays for a gap and its letters, as at the default costs, and for each pair of a
# long stretch without seeds. Where the seeds are close, X-drop is narrower.
CHAIN_GAP, CHAIN_GAP_LETTER, CHAIN_UNSEEDED = 4.0, 0.25, 0.02
GUIDED_DROP = 6.0
# One alignment has a seed in about every 32 rows, so more than one in this many means repeats. A few chance
# seeds come within these nats of the logarithm of a pair's cells.
ROWS_A_SEED, CHANCE_SEED_SLACK = 8, 3.0
# Suboptimal alignments end when they are this many times as long as both sequences: 32 copies in each.
SUBOPTIMAL_LENGTHS = 16
# Against the alignment's likeliest pair. The first keeps ends honest without cutting remote alignments short.
# A pair as likely as the second belongs to this alignment, and to no other.
POSTERIOR_THRESHOLD, OWNED_POSTERIOR = 0.3, 0.02
# From this score a domain is beyond doubt in any database: its chance in one target is about 1e-14.
CERTAIN_SCORE = 40.0
# A near relative is scored with BLAST's costs for a gap's first and later letters. It pays so much, which
# keeps the E-value of a barely certain domain from falling.
BLAST_GAP_FIRST, BLAST_GAP_LATER = 12.0, 1.0
NEAR_RELATIVE_COST = 10.0
# A second domain is reported if one target has it by chance this seldom.
FURTHER_DOMAIN_CHANCE = 0.002
# Domains are added up in targets whose best one has this E-value. Not tuned: it bounds the work.
SUMMED_FROM_EVALUE = 100.0

# Calibration. An emitted target scores H times its length, plus this: measured at costs of 11/1 and 9/2.
SCORE_OFFSET = 6.4
# H times -beta is this share of it, tuned. From 0.4 to 0.6 it fits chance hits about equally well.
OFFSET_SHARE = 0.4

# Cheap gaps. Past this gappiness, importance sampling fails against long simulations. The default costs
# give under 0.4, and BLOSUM62 gives 0.65 at 11/1.
CHEAP_GAPS = 0.7
# The filters cannot follow such paths, so their log pass rate grows by this for each further unit.
CHEAP_GAPS_WIDENING = 6.0
# Importance sampling also allows half again as many chance hits once this share of pairs opens a gap.
CHEAP_OPENING = 1 / 6

# Bias. The prior weight of the null model beside independent letters, tuned.
NULL_SHARE = 0.7
# Unrelated real proteins also share what the null model misses, such as runs of helices and strands. A
# target pays this as far as it reads like a protein. Set by the false hits of five rounds on SCOP.
NULL_COST = 0.45
# It pays up to this much more for an alignment that has few pairs, is surer of its pairs than usual,
# or is a small part of both sequences, which count up to a domain's length. Fitted to the false
# hits of 2,600 SCOP domains, none of them among the benchmark's queries.
MOST_MOTIF_COST, MOTIF_PAIRS = 1.6, 150
COST_BY_SURENESS, USUAL_SURENESS = 3.0, 0.75
COST_BY_SIZES, DOMAIN_LENGTH = 0.3, 300
# By chance, the best shifted run of an alignment scores under this times the logarithm of its pairs, mostly.
CHANCE_SHIFT_SCORE = 1.8
# Every corrected score pays this, which centres the chance hits of independent letters on their E-values.
MIXING_COST = 0.1
# The biased states' rates are estimates, checked on reversed proteins and planted low complexity.
REPEAT_START = 0.003
REPEAT_IDENTITY = 0.35
REPEAT_PERIOD_DECAY = 0.93
# Until a repeat is this likely, it is tracked but left out of the prediction, which saves time.
REPEAT_NOTICED = 0.04
# Longer periods are whole folding units, such as leucine-rich and Kelch repeats, whose likeness is real.
LONGEST_PERIOD = 20
LOW_COMPLEXITY_START = 0.003
LOW_COMPLEXITY_SHARE = 0.95
LOW_COMPLEXITY_MEMORY = 0.95
BIAS_END = 0.04
# A target is read both ways once a position's mean odds pass this, as in a membrane helix.
BOTH_WAYS_ABOVE = 2.0
SURER_WAY_POWER = 6
