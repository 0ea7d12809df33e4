"""The tuned constants of the comparison of embeddings. Fitted weights are in the head's file."""

# The weights of a gap's first letter and of each later one. The head is trained with them.
GAP_OPEN, GAP_EXTEND = 0.03, 0.7

# An alignment is the path with the largest sum of posteriors, less these for each pair and each gap letter.
PAIR_COST, GAP_LETTER_COST = 0.2, 0.03

# A sequence's spread of chance scores reaches from its median against the panel to this quantile.
PANEL_QUANTILE = 0.97
