"""The chance of several domains in one target together."""

import math

import numpy as np

# Each further domain makes a count this many times larger, so that trying every number of them adds only a
# ninth to the chance hits. BLAST's gap decay rate is the same.
_DECAY = 10.0


def log_summed(log_counts: np.ndarray, firsts: np.ndarray) -> np.ndarray:
    """The expected number of targets whose best domains add up to as much, for the best number of domains.

    `log_counts` has each domain's own expected number in one target. A target's domains begin at one of
    `firsts`, best first. If r domains are together x nats less likely than chance, the number is
    exp(-x) x^(r-1) / (r! (r-1)!) (Karlin and Altschul, 1993, PNAS 90:5873).
    """
    sizes = np.diff(firsts, append=len(log_counts))
    evidence, best, growing = -log_counts[firsts], log_counts[firsts], np.arange(len(firsts))
    for r in range(2, sizes.max(initial=0) + 1):
        growing = growing[sizes[growing] >= r]
        evidence[growing] -= log_counts[firsts[growing] + r - 1]
        # The formula holds in the tail only.
        x = evidence[growing]
        orders = (r - 1) * np.log(_DECAY * np.maximum(x, r * r)) - math.lgamma(r + 1) - math.lgamma(r)
        best[growing] = np.minimum(best[growing], orders - x)
    return best
