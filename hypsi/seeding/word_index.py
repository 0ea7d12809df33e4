"""The stored index of a block: where each spaced word of four letters occurs, and the letters around it.

A word is read from a window of twelve, as `..W..WW..W..`. Its entries hold the other eight letters, so a
search can score the whole window without touching the sequences.
"""

import numpy as np

from hypsi.core.alphabet import UNKNOWN
from hypsi.simd.jit import inline, kernel, read_only

WINDOW = 12
WORD_PLACES = (2, 5, 6, 9)
# Where the four pairs of other letters start.
PAIR_PLACES = (0, 3, 7, 10)
WORD_COUNT = 20**4
# An entry has the four pairs, of ten bits each, and above them the position of the word's first letter.
PAIR_BITS = 10
POSITION_SHIFT = 4 * PAIR_BITS
# The table of where each word's entries start, as uint32, filled up to whole cache lines.
TABLE_BYTES = -(-4 * (WORD_COUNT + 1) // 64) * 64


def index_block(residues: np.ndarray, offsets: np.ndarray) -> list[np.ndarray]:
    """The table, then the entries by word and position."""
    table = np.zeros(TABLE_BYTES // 4, np.uint32)
    entries = np.empty(len(residues), np.uint64)
    _fill(read_only(residues), read_only(offsets), table, entries)
    return [table.astype("<u4", copy=False), entries[: table[WORD_COUNT]].astype("<u8", copy=False)]


@inline
def _letter(window: int, place: int) -> int:
    return window >> 5 * (WINDOW - 1 - place) & 31


@kernel
def _fill(residues: np.ndarray, offsets: np.ndarray, table: np.ndarray, entries: np.ndarray) -> None:
    """A counting sort. The first run counts each word two places up in the table; the second places it."""
    for places in (False, True):
        for n in range(len(offsets) - 1):
            window, end = 0, offsets[n + 1]
            for _ in range(WINDOW):
                window = window << 5 | UNKNOWN
            for last in range(offsets[n], end + WINDOW - 1 - WORD_PLACES[3]):
                window = window << 5 | (residues[last] & 31 if last < end else UNKNOWN)
                word = highest = 0
                for place in WORD_PLACES:
                    word, highest = 20 * word + _letter(window, place), max(highest, _letter(window, place))
                if highest >= 20:
                    continue
                if places:
                    entry = last - (WINDOW - 1 - WORD_PLACES[0])
                    for place in PAIR_PLACES:
                        entry = entry << PAIR_BITS | _letter(window, place) << 5 | _letter(window, place + 1)
                    entries[table[word + 1]] = entry
                table[word + 2 - places] += 1
        for word in range(0 if places else WORD_COUNT):
            table[word + 2] += table[word + 1]
