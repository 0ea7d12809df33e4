"""Low-complexity regions by SEG: Wootton and Federhen (1993), Computers & Chemistry 17:149."""

import math
from collections import Counter
from typing import NamedTuple

import numpy as np

from hypsi.core.alphabet import AMINO_ACIDS

# NCBI's settings: how many residues trimming may remove, and how many unknown letters a window may hold.
_MOST_TRIMMED = 50
_MOST_UNKNOWN = 2
_ACIDS = len(AMINO_ACIDS)


class Seg(NamedTuple):
    """A window with at most `trigger` bits starts a region, and those with at most `extension` widen it."""

    window: int = 12
    trigger: float = 2.2
    extension: float = 2.5


def low_complexity_spans(codes: np.ndarray, seg: Seg) -> list[tuple[int, int]]:
    """Sorted spans, from 0 and without their ends. They may overlap."""
    spans = []
    counts = np.zeros((len(codes) + 1, _ACIDS), np.int32)
    np.cumsum(codes[:, None] == np.arange(_ACIDS), axis=0, out=counts[1:])
    entropies = _entropies(counts[seg.window :] - counts[: -seg.window], seg.window)
    stretches = [(0, len(codes))]
    while stretches:
        lowest, end = stretches.pop()
        window = lowest
        while window <= end - seg.window:
            if entropies[window] > seg.trigger:
                window += 1
                continue
            first = last = window
            while first > lowest and entropies[first - 1] <= seg.extension:
                first -= 1
            while last < end - seg.window and entropies[last + 1] <= seg.extension:
                last += 1
            start, stop = _least_likely(counts, first, last + seg.window)
            spans.append((start, stop))
            # If trimming dropped the window that began all this, that part gets a search of its own.
            if window + seg.window <= start:
                stretches.append((first, start))
            window = lowest = max(window, min(last, stop - 1 - (seg.window - 1) // 2)) + 1
    return sorted(spans)


def _entropies(counts: np.ndarray, window: int) -> list[float]:
    totals = counts.sum(axis=1, keepdims=True)
    shares = counts / np.maximum(totals, 1)
    bits = -(shares * np.log2(np.where(shares > 0, shares, 1))).sum(axis=1)
    return np.where(totals[:, 0] < max(1, window - _MOST_UNKNOWN), np.inf, bits).tolist()


def _least_likely(counts: np.ndarray, start: int, stop: int) -> tuple[int, int]:
    """The part of a region whose pattern of counts is the least likely by chance."""
    lengths = range(stop - start, max(1, stop - start - _MOST_TRIMMED), -1)
    parts = [(left, left + length) for length in lengths for left in range(start, stop - length + 1)]
    return min(parts, key=lambda part: _log_chance((counts[part[1]] - counts[part[0]]).tolist()))


def _log_chance(counts: list[int]) -> float:
    """Orders of these residues, times ways to give their counts to letters, over all sequences."""
    total = sum(counts)
    orders = math.lgamma(total + 1) - sum(math.lgamma(count + 1) for count in sorted(counts))
    labels = math.lgamma(_ACIDS + 1) - sum(math.lgamma(n + 1) for n in sorted(Counter(counts).values()))
    return orders + labels - total * math.log(_ACIDS)
