"""Every local alignment of a pair, from the whole recurrence in float64: no seed, band, X-drop or bound."""

import math
from typing import NamedTuple

import numpy as np

from hypsi.core import tuning
from tests.plain_hybrid import BORDER, cell_weights


class Local(NamedTuple):
    """Its hybrid scores under corrected and plain weights, and the pairs that are likelier than not."""

    corrected: float
    plain: float
    pairs: frozenset


def _running(sources, factors):
    """x[i] = sources[i] + factors[i] * x[i - 1]."""
    x, sums = 0.0, []
    for source, factor in zip(sources.tolist(), factors.tolist(), strict=True):
        sums.append(x := source + factor * x)
    return np.array(sums)


def forward(profile, weights):
    """Mt - 1, columns by positions: the sum of all paths that end in each cell."""
    mm, mi, md, im, ii, dm, dd = np.vstack([BORDER, profile.transitions]).T
    match, insertion, deletion = np.ones(len(mm)), np.zeros(len(mm)), np.zeros(len(mm))
    sums = np.empty_like(weights)
    for j in range(weights.shape[1]):
        sums[:, j] = weights[:, j] * (mm * match + im * insertion + dm * deletion)[:-1]
        insertion, match = mi * match + ii * insertion, np.append(0, sums[:, j]) + 1
        deletion = np.append(0, _running(md * match, dd)[:-1])
    return sums


def backward(profile, weights, ends):
    """The sum of all ways from each cell to those that `ends` indexes."""
    mm, mi, md, im, ii, dm, dd = profile.transitions.T
    sums, inserting = np.zeros_like(weights), np.zeros(len(mm))
    sums[ends] = 1
    for j in range(weights.shape[1] - 2, -1, -1):
        onward = np.append((weights[:, j + 1] * sums[:, j + 1])[1:], 0)
        deleting = _running((dm * onward)[::-1], dd[::-1])[::-1]
        sums[:, j] += mm * onward + mi * inserting + md * np.append(deleting[1:], 0)
        inserting = im * onward + ii * inserting
    return sums


def local_alignments(profile, codes, null, least):
    """Best first, down to the score `least`. As in Waterman and Eggert (1987), each bans its cells."""
    weights, plain = cell_weights(profile, codes, null), cell_weights(profile, codes)
    while (sums := forward(profile, weights)).max() + 1 >= math.exp(least):
        end = np.unravel_index(sums.argmax(), sums.shape)
        near = tuple(slice(max(at - tuning.END_SLACK, 0), at + tuning.END_SLACK + 1) for at in end)
        posteriors = sums * backward(profile, weights, near) / sums[near].sum()
        pairs = frozenset(zip(*np.nonzero(posteriors > 0.5), strict=True))
        yield Local(math.log1p(sums[end]), math.log1p(forward(profile, plain)[near].max()), pairs)
        weights[posteriors > tuning.OWNED_POSTERIOR] = plain[posteriors > tuning.OWNED_POSTERIOR] = 0
