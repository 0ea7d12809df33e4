"""A section of a packed database that its offsets cut into runs: one for each sequence, cluster or block."""

import numpy as np

from hypsi.db.file_array import FileArray
from hypsi.db.packed_layout import DamagedDatabase, damaged


class Runs:
    """Run n is `items[offsets[n]:offsets[n + 1]]`, and its length is in `lengths`.

    Kernels trust offsets, and a file may have been made by another program. So each is checked as it is used.
    """

    def __init__(self, items: FileArray, offsets: FileArray, lengths: range) -> None:
        self.items, self.offsets, self._lengths = items, offsets, lengths
        if len(offsets) < 2:
            raise damaged("its size does not fit its counts", items.file.name)

    def __len__(self) -> int:
        return len(self.offsets) - 1

    def __getitem__(self, number: int) -> np.ndarray:
        start, end = self.offsets[number : number + 2].tolist()
        if start < 0 or end > len(self.items) or end - start not in self._lengths:
            raise self._out_of_order()
        return self.items[start:end]

    def bounds(self, first: int, last: int) -> np.ndarray:
        """The offsets of the runs from `first` up to `last`, and the end of the last."""
        offsets = self.offsets[first : max(first, last) + 1]
        self._check(offsets[:-1], offsets[1:])
        if (not first and offsets[0]) or (last == len(self) and offsets[-1] != len(self.items)):
            raise self._out_of_order()
        return offsets

    def between(self, first: int, last: int) -> tuple[np.ndarray, np.ndarray]:
        """The items of consecutive runs, and their offsets from 0."""
        offsets = self.bounds(first, last)
        return self.items[int(offsets[0]) : int(offsets[-1])], offsets - offsets[0]

    def at(self, numbers: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The items of any runs, end to end, and their offsets from 0."""
        self.check_numbers(numbers)
        starts, ends = self.offsets.pairs(numbers)
        self._check(starts, ends)
        return self.items.runs(starts, ends - starts), np.append(0, np.cumsum(ends - starts))

    def check_numbers(self, numbers: np.ndarray) -> None:
        if numbers.min(initial=0) < 0 or numbers.max(initial=0) >= len(self):
            raise self._out_of_order()

    def _check(self, starts: np.ndarray, ends: np.ndarray) -> None:
        if len(starts) and not (
            min(starts.min(), ends.min()) >= 0
            and ends.max() <= len(self.items)
            and int((ends - starts).min()) in self._lengths
            and int((ends - starts).max()) in self._lengths
        ):
            raise self._out_of_order()

    def _out_of_order(self) -> DamagedDatabase:
        return damaged("its offsets are out of order", self.items.file.name)
