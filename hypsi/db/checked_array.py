"""The sections of a packed database, which compare what they read with its stored checksums."""

import threading
import zlib
from typing import Any

import numpy as np

from hypsi.core.errors import warn
from hypsi.core.runs import places_of_runs
from hypsi.db.file_array import FileArray
from hypsi.db.files import AnyFile
from hypsi.db.packed_layout import CHECKSUM, Section, block_checksums, damaged

# This much is read and then checked, while it is still in the processor's cache.
_CHECK_BYTES = 1 << 19
# Checking an old section of this size takes some seconds.
_SLOW_CHECK_BYTES = 4 << 30
_checking = threading.Lock()


class CheckedArray(FileArray):
    """Each block is checked when it is first read."""

    def __init__(self, file: AnyFile, name: str, section: Section, dtype: Any) -> None:
        super().__init__(file, section.start, section.size, dtype, may_stay=True)
        self._name, self._step = name, section.block_bytes
        self._stored = FileArray(file, section.checksums_start, section.checksums_size, CHECKSUM)
        self._blocks_at_once = max(1, _CHECK_BYTES // self._step)
        self._is_checked = np.zeros(len(self._stored), bool)

    def _bytes(self, start: int, end: int) -> np.ndarray:
        first, last = start // self._step, -(-end // self._step)
        if start == end or self._is_checked[first:last].all():
            return super()._bytes(start, end)
        origin, stored = first * self._step, self._stored[first:last]
        data, most = np.empty(min(last * self._step, self.size) - origin, np.uint8), self._blocks_at_once
        for at in range(0, last - first, most):
            piece = data[at * self._step : (at + most) * self._step]
            self.file.read_into(piece.data, self.start + origin + at * self._step)
            self._compare(piece, stored[at : at + most], slice(first + at, min(first + at + most, last)))
        return data[start - origin : end - origin]

    def _spans(self, starts: np.ndarray, sizes: np.ndarray) -> np.ndarray:
        firsts = starts // self._step
        touched = places_of_runs(firsts, -(-(starts + sizes) // self._step) - firsts)
        unchecked, most = np.unique(touched[~self._is_checked[touched]]), self._blocks_at_once
        for at in range(0, len(unchecked), most):
            numbers = unchecked[at : at + most]
            data = super()._spans(
                numbers * self._step, np.minimum(self._step, self.size - numbers * self._step)
            )
            self._compare(data, self._stored_at(numbers), numbers)
        return super()._spans(starts, sizes)

    def _stored_at(self, numbers: np.ndarray) -> np.ndarray:
        first, last = int(numbers[0]), int(numbers[-1]) + 1
        # One read of a thousand checksums costs what two reads of one do.
        is_dense = last - first < 500 * len(numbers)
        return self._stored[first:last][numbers - first] if is_dense else self._stored.take(numbers)

    def _compare(self, data: np.ndarray, stored: np.ndarray, numbers: np.ndarray | slice) -> None:
        if block_checksums(data.data, self._step) != stored.tolist():
            raise damaged(f"its {self._name} fail their checksum", self.file.name)
        self._is_checked[numbers] = True


class WholeCheckedArray(FileArray):
    """Versions 1 and 2 have one checksum for a section, so all of it is checked when any is first read."""

    def __init__(self, file: AnyFile, name: str, section: Section, dtype: Any) -> None:
        super().__init__(file, section.start, section.size, dtype, may_stay=True)
        self._name, self._checksum, self._is_checked = name, section.checksum, False

    def _bytes(self, start: int, end: int) -> np.ndarray:
        self._check()
        return super()._bytes(start, end)

    def _spans(self, starts: np.ndarray, sizes: np.ndarray) -> np.ndarray:
        self._check()
        return super()._spans(starts, sizes)

    def _check(self) -> None:
        if self._is_checked:
            return
        with _checking:
            if self._is_checked:  # Another thread has done it meanwhile.
                return
            if self.size > _SLOW_CHECK_BYTES:
                advice = "packed again by makedb, it is checked as it is searched"
                warn(f"{self.file.name}: this older format has its {self._name} checked first; {advice}")
            checksum = 0
            for piece in FileArray(self.file, self.start, self.size).pieces():
                checksum = zlib.crc32(piece.data, checksum)
            if checksum != self._checksum:
                raise damaged(f"its {self._name} fail their checksum", self.file.name)
            self._is_checked = True


def checked_array(file: AnyFile, name: str, section: Section, dtype: Any) -> FileArray:
    if section.size % np.dtype(dtype).itemsize:
        raise damaged("its size does not fit its counts", file.name)
    return (CheckedArray if section.block_bytes else WholeCheckedArray)(file, name, section, dtype)
