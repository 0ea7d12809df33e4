"""Chains of local hits along one protein, and the repeats and circular permutations that they show.

The protein is the target of each Alignment, and the family is its query.
"""

from __future__ import annotations

import enum
import functools
import math
from collections.abc import Callable, Sequence

import numpy as np

from hypsi.core.hits import Alignment

REPEAT = "repeat"
CIRCULAR_PERMUTATION = "circular-permutation"

# A piece earns the nats by which it beats this E-value. It and the costs below were checked on the
# planted cases of tests/cli/test_scan.py, and on the proteins and shuffles of benchmarks/scan.py.
SIGNIFICANT_EVALUE = 0.01
# Alignments overrun a domain's ends, so spans that share less than this part of the shorter are disjoint.
_OVERRUN_ON_PROTEIN = 0.25
_OVERRUN_ON_FAMILY = 0.5
# A piece's core leaves out, at each end, this share of its evidence, but at most this share of its residues.
_WEAK_END, _LONGEST_END = 0.1, 0.35
# Evidence is 1 for an identity and a half for a positive, less what unrelated letters average.
_CHANCE_EVIDENCE = 0.2


class Step(enum.Enum):
    """How a piece follows the one before it."""

    ONWARD = enum.auto()
    OTHER_FAMILY = enum.auto()
    AGAIN = enum.auto()
    BACK = enum.auto()


# In nats: 2.3 asks for a tenth of the E-value.
# A repeat costs no more than another family, or related families would take turns along it.
_COSTS = {Step.ONWARD: 0.0, Step.OTHER_FAMILY: 2.3, Step.AGAIN: 2.3, Step.BACK: 3.0}


def architecture_flags(domains: Sequence[Alignment]) -> tuple[str, ...]:
    """The flags of one hit, from its domains in any order."""
    return family_flags(best_chain(domains)) if len(domains) > 1 else ()


def best_chain(pieces: Sequence[Alignment]) -> tuple[Alignment, ...]:
    """The significant pieces that best describe the protein, in order. Neighbours' ends may overlap."""
    return _chain(pieces, _COSTS)[1]


def family_flags(chain: Sequence[Alignment]) -> tuple[str, ...]:
    """The flags of one family's pieces in a chain."""
    return order_flags([(piece.query_start, piece.query_end) for piece in chain])


def order_flags(spans: Sequence[tuple[int, int]]) -> tuple[str, ...]:
    """From spans of one family, in the protein's order. A lone step back is a circular permutation."""
    repeats = steps_back = 0
    for number, span in enumerate(spans[1:], 1):
        if any(_step_within(earlier, span) is Step.AGAIN for earlier in spans[:number]):
            repeats += 1
        elif _step_within(spans[number - 1], span) is Step.BACK:
            steps_back += 1
    return (REPEAT,) * (repeats > 0) + (CIRCULAR_PERMUTATION,) * (steps_back == 1)


def permutation_strength(pieces: Sequence[Alignment]) -> float:
    """The largest cost of a step back, in nats, at which the best chain still takes its one step back."""
    free, forbidden = (_chain(pieces, _COSTS | {Step.BACK: cost})[0] for cost in (0.0, math.inf))
    return free - forbidden


def same_stretch(one: Alignment, other: Alignment) -> bool:
    """Whether two pieces compete for the same part of the protein."""
    overlap = one.target_start < other.target_end and other.target_start < one.target_end
    return overlap and _shared(*_core(one), *_core(other)) > _OVERRUN_ON_PROTEIN


def seam(before: Alignment, after: Alignment) -> int:
    """Where to part two neighbours in a chain that overlap."""
    return min(max((_core(before)[1] + _core(after)[0]) // 2, after.target_start), before.target_end)


def _core(piece: Alignment) -> tuple[int, int]:
    """The span on the protein without its weak ends, which may have run on into a neighbouring domain."""
    head, tail = _weak_ends(piece.midline, piece.target_row)
    return piece.target_start + head, piece.target_end - tail


@functools.lru_cache(maxsize=4096)
def _weak_ends(midline: str, target_row: str) -> tuple[int, int]:
    marks = np.frombuffer(midline.encode(), np.uint8)[
        np.frombuffer(target_row.encode(), np.uint8) != ord("-")
    ]
    evidence = (marks != ord(" ")) - (marks == ord("+")) / 2 - _CHANCE_EVIDENCE
    longest, little = int(_LONGEST_END * len(marks)), _WEAK_END * evidence.sum()
    head, tail = (
        np.flatnonzero(np.cumsum(way[:longest]) <= little) + 1 for way in (evidence, evidence[::-1])
    )
    return int(head.max(initial=0)), int(tail.max(initial=0))


def _shared(start: int, end: int, other_start: int, other_end: int) -> float:
    """The part of the shorter span that lies in the other."""
    return (min(end, other_end) - max(start, other_start)) / max(1, min(end - start, other_end - other_start))


def _step(before: Alignment, after: Alignment) -> Step:
    if before.query_id != after.query_id:
        return Step.OTHER_FAMILY
    return _step_within((before.query_start, before.query_end), (after.query_start, after.query_end))


def _step_within(before: tuple[int, int], after: tuple[int, int]) -> Step:
    if _shared(*before, *after) > _OVERRUN_ON_FAMILY:
        return Step.AGAIN
    return Step.ONWARD if after[0] > before[0] else Step.BACK


def _chain(pieces: Sequence[Alignment], costs: dict[Step, float]) -> tuple[float, tuple[Alignment, ...]]:
    threshold = math.log(SIGNIFICANT_EVALUE)
    ordered = sorted(
        (piece for piece in pieces if piece.log_evalue < threshold),
        key=lambda piece: (*_core(piece), piece.query_id, piece.query_start),
    )

    def cost(before: int | None, after: int) -> float:
        if before is None:
            return 0.0
        pair = ordered[before], ordered[after]
        return math.inf if same_stretch(*pair) else costs[_step(*pair)]

    total, numbers = best_series([threshold - piece.log_evalue for piece in ordered], cost)
    return total, tuple(ordered[number] for number in numbers)


def best_series(
    earnings: Sequence[float], cost: Callable[[int | None, int], float]
) -> tuple[float, list[int]]:
    """The rising series of numbers that earns the most, less the cost of each step, and what it earns.

    The first step comes from None. No cost is negative, and an infinite one forbids its step.
    """
    totals: list[float] = []
    ceilings: list[float] = []
    previous: list[int | None] = []
    for after, earned in enumerate(earnings):
        best, source = -cost(None, after), None
        for before in reversed(range(after)):
            if ceilings[before] <= best:
                break
            if totals[before] > best and (total := totals[before] - cost(before, after)) > best:
                best, source = total, before
        totals.append(best + earned)
        ceilings.append(max([totals[-1], *ceilings[-1:]]))
        previous.append(source)
    series = []
    at = max(range(len(totals)), key=totals.__getitem__, default=None)
    while at is not None:
        series.append(at)
        at = previous[at]
    return max(totals, default=0.0), series[::-1]
