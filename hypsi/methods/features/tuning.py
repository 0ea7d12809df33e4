"""The constants of feature models. "Tuned" means on the tuning half of benchmarks/features.py."""

# With fewer members there is nothing to learn that one search would not find.
FEWEST_MEMBERS = 3
# Tracing an alignment takes memory for about twice the square of this, in three floats.
MOST_STATES = 3000

# Aligning the members, tuned. A part starts from the best of so many members of typical length. In each
# round it takes those that chance would fit so well this seldom.
SEEDS_TRIED = 6
ROUND_CHANCES = (1e-4, 1e-3, 1e-3)
# Members that fit no part start another, if so many of them are left, up to so many parts.
# With three parts and half the widening below, errors were 4 points higher on either half.
FEWEST_LEFT, MOST_PARTS = 2, 6
MOST_ROWS = 300

# The codebook is adapted afresh for each run of this many states, so that each can have a Gaussian to itself.
STATES_A_CODEBOOK = 128
# The codebook's variance is widened by this, tuned.
WIDENING = 6.0
# The weight of the unadapted means, in windows: for each mean in MAP, and as MLLR's ridge. Tuned.
RELEVANCE = {"map": 3.0, "mllr": 1.0}
# The weight of the codebook's priors in a state's weights, in windows.
PRIOR_WINDOWS = 0.3
ADAPTATION_ROUNDS = 2
# A state drops the Gaussians whose weight is this many nats below its best, and keeps at most two.
MIXTURE_BEAM = 5.0
# Each residue is in 16 windows, so their log odds count for only this much against the moves. Tuned.
EMISSION_SCALE = 1.5
# Gaps open this much more often than in the members' profile, tuned.
GAP_GAIN = 2.0
# The bounded left-right topology skips at most so many states, and counts its prior as so many rows.
LONGEST_SKIP, PRIOR_ROWS = 8, 5.0

# A protein of the sample is left out of the fit, as a relative, if the profile finds it this unlikely.
RELATIVE_CHANCE = 2e-4
# A Gumbel's nats beyond chance at two points, and the true ones among reversed proteins, for all families
# of the benchmark. Further out the slope is that of unrelated domains, whose tail is the thicker.
FITTED_NATS, TRUE_NATS, FAR_SLOPE = (3.0, 8.0), (3.0, 11.7), 1.3
# Keeps the E-values of a model of a few states finite.
LEAST_WIDTH = 0.5
# A further domain must be this unlikely in one target, as in jumping alignment, and have a window's room.
FURTHER_DOMAIN_CHANCE, SHORTEST_DOMAIN = 1e-4, 16
# An alignment is traced over twice the states, and this many residues.
LONGEST_INSERTION = 100

# Above so many residues, the members' profiles choose the targets, and pass this share of unrelated ones.
# A scan passes so many families at least.
FILTERED_RESIDUES, FILTER_SHARE, FILTERED_FAMILIES = 10_000_000, 0.02, 50
# A scan looks this far for a runner-up. Nineteen proteins in twenty have one by chance.
RIVAL_EVALUE = 3.0
# With the profile, the two log chances are added with this weight. They are correlated, so it is near a half.
# A target that the profile does not list gets about the mean of such targets.
COMBINED_WEIGHT, UNSEEN_LOG_CHANCE = 0.57, -0.9
