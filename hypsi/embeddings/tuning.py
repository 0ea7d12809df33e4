"""The tuned constants of the comparison of embeddings. What training fits is in head.npz and fit.json.

"Tuned" means chosen on the labelled folds, each half with a head that had learned from the other half.
"""

# The weights of a gap's first letter and of each later one. The head is trained with them.
GAP_OPEN, GAP_EXTEND = 0.03, 0.7

# Alignments, tuned on TM-align's residue pairs. The path has the largest sum of posteriors, less the first
# two for each pair and each gap letter. The profile's odds join each pair's weight, raised to the third.
PAIR_COST, GAP_LETTER_COST, PROFILE_POWER = 0.2, 0.03, 0.5
# A profile's row reaches as far as its pairs have this share of the best one's posterior. Not tuned.
CORE_SHARE = 0.5
# A further domain is looked for in a flank of at least this many residues, as the smallest domains have.
SHORTEST_FLANK = 30

# Evidence, tuned. A sequence's spread of chance scores reaches from its median against the panel to this
# quantile. The least spreads keep a sequence that matches nothing from making every score look large.
PANEL_QUANTILE = 0.97
LEAST_SCORE_SPREAD, LEAST_LIKENESS_SPREAD = 2.0, 0.02
# What the regions' standard likeness counts, and each of the profile's nats beyond the last value.
LIKENESS_WEIGHT, PROFILE_WEIGHT, PROFILE_FROM_NATS = 0.6, 0.27, 3.0
# From here on the profile is sure of a domain in any database, and embeddings can claim no more than this.
SURE_NATS = 30.0
# A target has two tries, so each pays some nats: the sum, and the profile alone, which tuning trusts less.
SUM_TRY_COST, PROFILE_TRY_COST = 0.45, 2.3

# Choosing targets. On the spot, the model reads only hits that are less significant than this.
SIGNIFICANT_EVALUE = 1e-3
# The profile's list reaches this E-value for each candidate that is asked for, which is enough to fill it.
DOUBTFUL_EVALUE_A_CANDIDATE = 10
# The members of a cluster are compared if its representative has this E-value, the default of a report.
MEMBERS_FROM_EVALUE = 10.0
# The filter passes this share of unrelated targets, or this many if that is more. Set by its loss in roc.
FILTER_SHARE, FILTER_TARGETS = 0.03, 1000
