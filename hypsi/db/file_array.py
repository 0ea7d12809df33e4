"""An array that stays in its file."""

import bisect
from collections.abc import Iterator
from typing import Any

import numpy as np

from hypsi.db import blocks
from hypsi.db.files import AnyFile, MemoryFile, OpenFile, spans_of
from hypsi.io.source import AnyPath
from hypsi.io.spool import MEMORY_BYTES, Spool

_PIECE_BYTES = 1 << 22
# A binary search ends by reading this many items at once.
_SEARCH_ITEMS = 2048


class FileArray:
    """`size` bytes from `start` on, as items of one type. What it gives is read-only or the caller's own.

    With `may_stay`, a small array is read whole when it is first used, and then stays in memory.
    """

    def __init__(
        self, file: AnyFile, start: int, size: int, dtype: Any = "u1", may_stay: bool = False
    ) -> None:
        self.file, self.start, self.size, self.dtype = file, start, size, np.dtype(dtype)
        self._stays = may_stay and size <= blocks.SMALL_BYTES
        self._held: np.ndarray | None = None

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_held": None}

    def __len__(self) -> int:
        return self.size // self.dtype.itemsize

    def __getitem__(self, part: slice) -> np.ndarray:
        if self._stays:
            return self.whole()[part]
        first, last, _ = part.indices(len(self))
        width = self.dtype.itemsize
        return self._bytes(width * first, width * max(first, last)).view(self.dtype)

    def item(self, place: int) -> int:
        place = range(len(self))[place]
        return int(self[place : place + 1][0])

    def part(self, start: int, size: int, dtype: Any) -> "FileArray":
        """Some of its bytes, as another type. It ends where this one does, if that is sooner."""
        size = max(0, min(size, self.size - start))
        return FileArray(self.file, self.start + start, size, dtype)

    def runs(self, firsts: np.ndarray, counts: np.ndarray) -> np.ndarray:
        """Runs of items, end to end. The caller has checked that they lie inside."""
        firsts, counts = np.asarray(firsts, np.int64), np.asarray(counts, np.int64)
        if self._stays:
            return spans_of(self.whole(), firsts, counts)
        return self._spans(self.dtype.itemsize * firsts, self.dtype.itemsize * counts).view(self.dtype)

    def take(self, places: np.ndarray) -> np.ndarray:
        return self.whole()[places] if self._stays else self.runs(places, np.ones(len(places), np.int64))

    def pairs(self, places: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The items at these places, and the items after them: of offsets, the starts and the ends."""
        if self._stays:
            return self.take(places), self.take(places + 1)
        both = self.runs(places, np.full(len(places), 2))
        return both[::2].copy(), both[1::2].copy()

    def first_at(self, value: int) -> int:
        """Of offsets: the first sequence that starts at this value or later. It reads few of them."""
        low, high = 0, len(self) - 1
        while high - low > _SEARCH_ITEMS:
            middle = (low + high) // 2
            low, high = (middle + 1, high) if self.item(middle) < value else (low, middle)
        return low + bisect.bisect_left(self[low:high], value, key=int)

    def pieces(self) -> Iterator[np.ndarray]:
        step = _PIECE_BYTES // self.dtype.itemsize
        return (self[first : first + step] for first in range(0, len(self), step))

    def whole(self) -> np.ndarray:
        """All of it. A large one is copied to a temporary file."""
        if self._held is not None:
            return self._held
        if self.size <= MEMORY_BYTES or isinstance(self.file, MemoryFile):
            items = self._bytes(0, self.size).view(self.dtype)
            items.flags.writeable = False
            self._held = items
            return items
        spool = Spool()
        for piece in self.pieces():
            spool.write(piece.tobytes())
        return spool.array().view(self.dtype)

    def _bytes(self, start: int, end: int) -> np.ndarray:
        return self.file.array(self.start + start, end - start)

    def _spans(self, starts: np.ndarray, sizes: np.ndarray) -> np.ndarray:
        return self.file.spans(self.start + starts, sizes)


def file_array(path: AnyPath) -> FileArray:
    """The bytes of a whole file."""
    file = OpenFile(path)
    return FileArray(file, 0, file.size)
