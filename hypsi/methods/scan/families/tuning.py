"""The tuned constants of family against family, chosen on half 0 of benchmarks/families.py."""

# Every profile is sharpened or softened to this mean information, so that deep and shallow ones score alike.
BITS_A_COLUMN = 0.8
# A profile that says almost nothing is not sharpened beyond this power.
HIGHEST_POWER = 4.0
# Each pair of columns gets this many nats more than would conserve weight, which favours long alignments.
PAIR_BONUS = 0.06
# A family's spread of chance scores reaches from its median against the panel to the mean of these quantiles.
PANEL_QUANTILES = (0.85, 0.9, 0.95, 0.98)
# No spread counts as less than this many nats. Only peptides and runs of X have less.
SMALLEST_SPREAD = 0.3
# A pair loses what it scores, with one profile reversed, above this many spreads. That kept the roc,
# and removed over 90% of the strong hits among membrane proteins.
REVERSED_ALLOWANCE = 0.75
# How much the profiles' standard score counts beside that of the embeddings.
PROFILE_SHARE = 0.5
# The chance that an unrelated pair reaches a standard score, as points of (score, ln chance), without and
# with embeddings. They are read off the pairs from different folds. The last slope holds beyond them.
PROFILE_TAIL = ((-1.1, 0.0), (0.0, -0.7), (0.75, -2.2), (1.45, -4.5), (2.3, -6.7), (3.3, -8.8), (4.3, -10.6))
EMBEDDING_TAIL = ((-1.0, 0.0), (0.0, -0.7), (0.95, -2.8), (1.45, -4.1), (2.05, -5.6), (3.0, -8.2))
# What an alignment leaves of the query is searched for a further domain if it has this many columns.
SHORTEST_DOMAIN = 20
