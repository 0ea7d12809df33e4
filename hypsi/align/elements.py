"""Passta's Pass Two for one structure: where each of its elements fits a profile, and their best chain.

A piece is one alignment of one element. The chain is that of section 13.3 of the thesis, with one change: a
step pays for the residues that it skips, and for leaving its diagonal. Without that, chance pieces fill
every hole.
"""

from typing import NamedTuple

import numpy as np

from hypsi.simd.jit import inline, kernel, read_only

# The columns of `Pieces.spans`. Spans count from 0 and exclude their end.
QUERY_START, QUERY_END, TARGET_START, TARGET_END, ELEMENT = range(5)
UNPAIRED = -1
# What `steps` says of a cell. Its best path ends in a pair, unless one of the first two bits is set.
_ACROSS, _DOWN, _ACROSS_AGAIN, _DOWN_AGAIN = 1, 2, 4, 8
_RAISE = 0.25


class Pieces(NamedTuple):
    """By their end on the query. `columns` has the query's position for each residue from TARGET_START on."""

    spans: np.ndarray
    scores: np.ndarray
    columns: np.ndarray


class LinkCosts(NamedTuple):
    """In nats. `wrap` leads from a structure's end round to its start, and `rearrangement` anywhere back."""

    skip: float
    gap_open: float
    gap_extend: float
    duplication: float
    rearrangement: float
    wrap: float


class _Elements(NamedTuple):
    codes: np.ndarray
    bounds: np.ndarray
    gap_costs: np.ndarray


class _Work(NamedTuple):
    """Two rows of scores and of the cells that they started in; and for each cell, its best path and step."""

    values: np.ndarray
    origins: np.ndarray
    peaks: np.ndarray
    ends: np.ndarray
    steps: np.ndarray


def element_pieces(
    scores: np.ndarray, codes: np.ndarray, bounds: np.ndarray, gap_costs: np.ndarray, least: float, most: int
) -> Pieces:
    """Up to `most` local alignments of each element that share no pair, and score at least `least`.

    `scores` is letters by columns. Element n is `codes[bounds[n]:bounds[n + 1]]`, and its gaps cost
    `gap_costs[n]`: to open, and for each residue. One pass keeps the best path from each starting cell, which
    stands in for the repeated passes of Waterman and Eggert.
    """
    room, longest, width = most * len(gap_costs), int(np.diff(bounds).max()), scores.shape[1]
    found = Pieces(np.empty((room, 5), np.int64), np.empty(room), np.empty((room, longest), np.int32))
    values, peaks = np.empty((2, width)), np.empty(longest * width)
    work = _Work(
        values,
        np.empty((2, width), np.int64),
        peaks,
        np.empty(len(peaks), np.int64),
        np.empty(len(peaks), np.uint8),
    )
    count = _place(scores, _Elements(read_only(codes), bounds, gap_costs), float(least), most, work, found)
    order = np.argsort(found.spans[:count, QUERY_END], kind="stable")
    return Pieces(*(each[order] for each in found))


def chain_pieces(pieces: Pieces, length: int, costs: LinkCosts) -> tuple[np.ndarray, np.ndarray]:
    """The numbers of the best chain's pieces, and its score after each. `length` is the structure's."""
    count = len(pieces.scores)
    totals, ceilings, previous = np.empty(count), np.empty(count), np.empty(count, np.int64)
    before = np.searchsorted(pieces.spans[:, QUERY_END], pieces.spans[:, QUERY_START], "right")
    _link(pieces, before, length, np.array(costs, float), totals, ceilings, previous)
    chain, at = [], int(totals.argmax()) if count else -1
    while at >= 0:
        chain.append(at)
        at = previous[at]
    numbers = np.array(chain[::-1], np.int64)
    return numbers, totals[numbers]


@kernel
def _place(
    scores: np.ndarray, elements: _Elements, least: float, most: int, work: _Work, found: Pieces
) -> int:
    (codes, bounds, gap_costs), (_, _, peaks, ends, steps), (spans, earned, columns) = elements, work, found
    width, count = scores.shape[1], 0
    for element in range(len(gap_costs)):
        first, size = bounds[element], bounds[element + 1] - bounds[element]
        opening, extension = gap_costs[element, 0] + gap_costs[element, 1], gap_costs[element, 1]
        _fill(scores, codes[first : first + size], opening, extension, work)
        needed = least
        while _reaching(peaks[: size * width], needed) > most:
            needed += _RAISE
        for origin in range(size * width):
            if peaks[origin] >= needed:
                span, end = spans[count], ends[origin]
                span[QUERY_START], span[QUERY_END] = origin % width, end % width + 1
                span[TARGET_START], span[TARGET_END] = first + origin // width, first + end // width + 1
                span[ELEMENT], earned[count] = element, peaks[origin]
                _trace(steps, width, origin, end, columns[count])
                count += 1
    return count


@inline
def _reaching(peaks: np.ndarray, needed: float) -> int:
    count = 0
    for cell in range(len(peaks)):
        count += peaks[cell] >= needed
    return count


@inline
def _fill(scores: np.ndarray, letters: np.ndarray, opening: float, extension: float, work: _Work) -> None:
    """Smith-Waterman, where each path carries the cell that it started in. That cell keeps its best end."""
    width, (values, origins, peaks, ends, steps) = scores.shape[1], work
    best, down, best_from, down_from = values[0], values[1], origins[0], origins[1]
    for j in range(width):
        best[j], down[j], best_from[j], down_from[j] = 0.0, 0.0, 0, 0
    for i in range(len(letters)):
        row = scores[letters[i] & 31]
        diagonal, diagonal_from, left, left_from, across, across_from = 0.0, 0, 0.0, 0, 0.0, 0
        for j in range(width):
            cell, step = i * width + j, 0
            if across - extension > left - opening:
                across, step = across - extension, _ACROSS_AGAIN
            else:
                across, across_from = left - opening, left_from
            if down[j] - extension > best[j] - opening:
                down[j], step = down[j] - extension, step | _DOWN_AGAIN
            else:
                down[j], down_from[j] = best[j] - opening, best_from[j]
            left, left_from = max(diagonal, 0.0) + row[j], diagonal_from if diagonal > 0 else cell
            peaks[cell] = 0.0
            if across > max(left, down[j], 0.0):
                left, left_from, step = across, across_from, step | _ACROSS
            elif down[j] > max(left, 0.0):
                left, left_from, step = down[j], down_from[j], step | _DOWN
            elif left > peaks[left_from]:
                peaks[left_from], ends[left_from] = left, cell
            diagonal, diagonal_from = best[j], best_from[j]
            best[j], best_from[j], steps[cell] = left, left_from, step


@inline
def _trace(steps: np.ndarray, width: int, origin: int, cell: int, columns: np.ndarray) -> None:
    for i in range(len(columns)):
        columns[i] = UNPAIRED
    gap = 0
    while cell >= origin:
        gap = gap or steps[cell] & (_ACROSS | _DOWN)
        if gap == _ACROSS:
            gap, cell = _ACROSS if steps[cell] & _ACROSS_AGAIN else 0, cell - 1
        elif gap == _DOWN:
            gap, cell = _DOWN if steps[cell] & _DOWN_AGAIN else 0, cell - width
        else:
            columns[cell // width - origin // width] = cell % width
            cell -= width + 1


@inline
def _bridge(on_query: int, on_target: int, costs: np.ndarray) -> float:
    """The cost of passing over so many residues of each."""
    shift = abs(on_query - on_target)
    return costs[0] * min(on_query, on_target) + (costs[1] + costs[2] * shift if shift else 0.0)


@kernel
def _link(
    pieces: Pieces,
    before: np.ndarray,
    length: int,
    costs: np.ndarray,
    totals: np.ndarray,
    ceilings: np.ndarray,
    previous: np.ndarray,
) -> None:
    """`before` counts the pieces that end before each starts. `ceilings` is the running maximum of totals."""
    spans, scores, _ = pieces
    duplication, rearrangement, wrap = costs[3], costs[4], costs[5]
    flat, slope = min(duplication, rearrangement), min(costs[0], costs[2])
    for v in range(len(scores)):
        best, source = 0.0, -1
        for u in range(before[v] - 1, -1, -1):
            on_query = spans[v, QUERY_START] - spans[u, QUERY_END]
            if ceilings[u] - min(flat, slope * on_query) <= best:
                break
            if totals[u] <= best:
                continue
            on_target = spans[v, TARGET_START] - spans[u, TARGET_END]
            if on_target >= 0:
                cost = min(duplication, _bridge(on_query, on_target, costs))
            elif spans[v, ELEMENT] == spans[u, ELEMENT]:
                cost = duplication
            else:
                cost = min(rearrangement, wrap + _bridge(on_query, on_target + length, costs))
            if totals[u] - cost > best:
                best, source = totals[u] - cost, u
        totals[v], previous[v] = best + scores[v], source
        ceilings[v] = max(totals[v], ceilings[v - 1]) if v else totals[v]
