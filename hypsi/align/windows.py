"""Local Viterbi alignment to states that score a window of letters, with vectors along the states.

A score is a sum of table rows, one for each letter of the window. The recurrence only adds and compares, so
every vector width gives the same bits.
"""

from typing import Any, NamedTuple

import numpy as np

from hypsi.core.alphabet import UNKNOWN
from hypsi.simd import rows
from hypsi.simd.jit import inline, kernel, read_only
from hypsi.simd.target import FLOAT_LANES as LANES
from hypsi.simd.vector import add, aligned_zeros, largest, load, maximum, shift, splat, store, subtract

# A residue's window has so many letters, and so many of them come before it.
WINDOW, BEFORE = 16, 7
NEVER = -1e4
# The rows of `moves`: the log weight of each move into a state. Those from ADVANCE on lead from one match
# state to another: the first stays, the next goes on by one state, and so on.
MI, II, IM, MD, DD, DM, ADVANCE = range(7)
MATCH, INSERT, DELETE = range(3)
# Rows are whole vectors of the widest set, after this many states that are never reached.
_PAD = 16
_LETTERS = 32
_NEVER = np.float32(NEVER)


def _padded(values: np.ndarray, fill: float, before: int) -> np.ndarray:
    size = values.shape[-1]
    padded = aligned_zeros((*values.shape[:-1], before + -(-size // _PAD) * _PAD), np.float32)
    padded[:] = fill
    padded[..., before : before + size] = values
    return padded


def window_table(scores: np.ndarray) -> np.ndarray:
    """For the kernels, from scores by place in the window, letter, and any further axes."""
    wide = np.zeros((WINDOW, _LETTERS, *scores.shape[2:]), np.float32)
    wide[:, : scores.shape[1]] = scores
    return _padded(wide, NEVER / WINDOW, 0)


class _Work(NamedTuple):
    cells: np.ndarray
    letters: np.ndarray


class WindowModel(NamedTuple):
    """`table` has two scores for each state, of which the better counts."""

    table: np.ndarray
    moves: np.ndarray

    @classmethod
    def of(cls, scores: np.ndarray, moves: np.ndarray) -> "WindowModel":
        """`scores` is place by letter by 2 by states, and `moves` has at most _PAD advances."""
        moves = moves.copy()
        # With running sums of DD, the best deletion is a running maximum.
        moves[DD] = np.cumsum(np.where(moves[DD] > NEVER, moves[DD], 0))
        moves[MD] -= moves[DD]
        padded = _padded(moves, NEVER, _PAD)
        padded[DD, :_PAD] = padded[DD, _PAD + moves.shape[1] :] = 0
        return cls(window_table(scores), padded)

    def peaks(
        self, residues: np.ndarray, background: np.ndarray, starts: np.ndarray, ends: np.ndarray
    ) -> np.ndarray:
        """The best score that ends at each residue of these sequences, which lie end to end in the result.

        `background` lies the same way, and is taken from every state's score.
        """
        peaks = np.empty(len(background), np.float32)
        _find_peaks(self, read_only(residues), background, starts, ends, self._work(2), peaks)
        return peaks

    def path(self, codes: np.ndarray, background: np.ndarray, span: range) -> tuple[float, np.ndarray]:
        """The best score that ends with the span, and rows of a position, a state and its kind."""
        steps, work = np.empty((len(span) + self.moves.shape[1], 3), np.int64), self._work(len(span) + 1)
        score, count = _trace(self, read_only(codes), background, span.start, span.stop, work, steps)
        return score, steps[:count][::-1]

    def _work(self, count: int) -> _Work:
        cells = aligned_zeros((count, 3, self.moves.shape[1]), np.float32)
        cells[:] = NEVER
        return _Work(cells, np.empty(WINDOW, np.int64))


def mixture_odds(table: np.ndarray, residues: np.ndarray, starts: np.ndarray, ends: np.ndarray) -> np.ndarray:
    """For each residue, the sum over the table's columns of exp(score), taken as (1 + score / 64) ** 64."""
    odds = np.empty(int((ends - starts).sum()), np.float32)
    _mixture(table, read_only(residues), starts, ends, np.empty(WINDOW, np.int64), odds)
    return odds


@inline
def _look(residues: np.ndarray, at: int, start: int, end: int, width: int, letters: np.ndarray) -> None:
    """Where the table's row for each letter of the window starts."""
    for place in range(WINDOW):
        there = at + place - BEFORE
        letters[place] = (
            place * _LETTERS + (residues[there] & 31 if start <= there < end else UNKNOWN)
        ) * width


@kernel
def _mixture(
    table: np.ndarray,
    residues: np.ndarray,
    starts: np.ndarray,
    ends: np.ndarray,
    letters: np.ndarray,
    odds: np.ndarray,
) -> None:
    width, done = table.shape[2], 0
    for n in range(len(starts)):
        for at in range(starts[n], ends[n]):
            _look(residues, at, starts[n], ends[n], width, letters)
            sums = rows.like(rows.load(table, 0, _PAD), 0)
            for column in range(0, width, _PAD):
                x = rows.load(table, letters[0] + column, _PAD)
                for place in range(1, WINDOW):
                    x = rows.add(x, rows.load(table, letters[place] + column, _PAD))
                x = rows.maximum(
                    rows.add(rows.multiply(x, rows.like(x, 1 / 64)), rows.like(x, 1)), rows.like(x, 0.5)
                )
                for _ in range(6):
                    x = rows.multiply(x, x)
                sums = rows.add(sums, x)
            odds[done] = rows.total(sums)
            done += 1


@inline
def _running_maximum(values: Any, carried: Any) -> Any:
    never = splat(_NEVER)
    values = maximum(values, shift(values, never, 1))
    values = maximum(values, shift(values, never, 2))
    values = maximum(values, shift(values, never, 4))
    return maximum(maximum(values, shift(values, never, 8)), carried)


@inline
def _row(
    table: np.ndarray,
    moves: np.ndarray,
    letters: np.ndarray,
    background: float,
    cells: np.ndarray,
    old: int,
    new: int,
) -> float:
    """Fills the row of `cells` at offset `new` from that at `old`, and gives its best match."""
    size, states = moves.shape[1], table.shape[3]
    peak = before = carried = splat(_NEVER)
    for state in range(0, states, LANES):
        first, second = load(table, letters[0] + state), load(table, letters[0] + states + state)
        for place in range(1, WINDOW):
            first = add(first, load(table, letters[place] + state))
            second = add(second, load(table, letters[place] + states + state))
        s = state + _PAD
        best = maximum(splat(np.float32(0)), add(load(cells, old + size + s - 1), load(moves, IM * size + s)))
        best = maximum(best, add(load(cells, old + 2 * size + s - 1), load(moves, DM * size + s)))
        for ahead in range(len(moves) - ADVANCE):
            best = maximum(best, add(load(cells, old + s - ahead), load(moves, (ADVANCE + ahead) * size + s)))
        match = add(best, subtract(maximum(first, second), splat(np.float32(background))))
        opened = add(load(cells, old + s), load(moves, MI * size + s))
        store(cells, new + s, match)
        store(
            cells,
            new + size + s,
            maximum(opened, add(load(cells, old + size + s), load(moves, II * size + s))),
        )
        deleted = _running_maximum(add(shift(match, before, 1), load(moves, MD * size + s)), carried)
        store(cells, new + 2 * size + s, add(deleted, load(moves, DD * size + s)))
        peak, before, carried = maximum(peak, match), match, splat(largest(deleted))
    return largest(peak)


@kernel
def _find_peaks(
    model: WindowModel,
    residues: np.ndarray,
    background: np.ndarray,
    starts: np.ndarray,
    ends: np.ndarray,
    work: _Work,
    peaks: np.ndarray,
) -> None:
    (table, moves), (cells, letters) = model, work
    row, done = 3 * moves.shape[1], 0
    for n in range(len(starts)):
        for at in range(0, row, LANES):
            store(cells, done % 2 * row + at, splat(_NEVER))
        for at in range(starts[n], ends[n]):
            _look(residues, at, starts[n], ends[n], 2 * table.shape[3], letters)
            peaks[done] = _row(
                table, moves, letters, background[done], cells, done % 2 * row, (done + 1) % 2 * row
            )
            done += 1


@kernel
def _trace(
    model: WindowModel,
    codes: np.ndarray,
    background: np.ndarray,
    first: int,
    end: int,
    work: _Work,
    steps: np.ndarray,
) -> tuple[float, int]:
    (table, moves), (cells, letters) = model, work
    row, score = 3 * moves.shape[1], 0.0
    for t in range(end - first):
        _look(codes, first + t, 0, len(codes), 2 * table.shape[3], letters)
        score = _row(table, moves, letters, background[first + t], cells, t * row, (t + 1) * row)
    t, s, kind, count = end - first, _PAD, MATCH, 0
    while cells[t, MATCH, s] < score:
        s += 1
    while kind >= 0:
        steps[count, 0], steps[count, 1], steps[count, 2] = first + t - 1, s - _PAD, kind
        count += 1
        if kind == DELETE:
            opened = (cells[t, MATCH, s - 1] + moves[MD, s]) + moves[DD, s] >= cells[t, DELETE, s]
            kind, s = MATCH if opened else DELETE, s - 1
            continue
        t -= 1
        if kind == INSERT:
            kind = MATCH if cells[t, MATCH, s] + moves[MI, s] >= cells[t + 1, INSERT, s] else INSERT
            continue
        best, kind, back = np.float32(0), -1, 1
        for ahead in range(len(moves) - ADVANCE):
            if cells[t, MATCH, s - ahead] + moves[ADVANCE + ahead, s] > best:
                best, kind, back = cells[t, MATCH, s - ahead] + moves[ADVANCE + ahead, s], MATCH, ahead
        for gap, move in ((INSERT, IM), (DELETE, DM)):
            if cells[t, gap, s - 1] + moves[move, s] > best:
                best, kind, back = cells[t, gap, s - 1] + moves[move, s], gap, 1
        s -= back
    return score, count
