"""The masks that `makeblastdb -mask_data` stores beside a volume: an index, and the spans."""

import os
import struct

import numpy as np

from hypsi.core.errors import InputError
from hypsi.db.file_array import file_array

Spans = tuple[tuple[int, int], ...]

_HEAD = struct.Struct(">4IQ2I")
# The first digits of an algorithm's description are the code of the program that ran it.
_PROGRAMS = {"10": "dust", "20": "seg", "30": "windowmasker", "40": "repeat", "100": "other"}


def has_masks(base: str) -> bool:
    return os.path.isfile(base + ".paa")


class StoredMasks:
    """`algorithm` is a number or a name, as `blastdbcmd -info` lists them."""

    def __init__(self, base: str, algorithm: str) -> None:
        self._name = base + ".paa"
        if not has_masks(base):
            raise InputError(
                "this BLAST database has no masks; makeblastdb stores them with -mask_data", base
            )
        index, self._spans = file_array(self._name), file_array(base + ".pab")
        try:
            *_, count, _, _, end = _HEAD.unpack(index[: _HEAD.size].tobytes())
            self._offsets = index.part(end, 4 * (count + 1), ">u4")
            known = _algorithms(index[:end].tobytes())
        except InputError:
            raise
        except (struct.error, ValueError, IndexError) as error:
            raise self._damaged() from error
        if len(self._offsets) != count + 1:
            raise self._damaged()
        chosen = [number for number, name in known.items() if algorithm in (str(number), name)]
        if not chosen:
            listed = ", ".join(f"{number} ({name})" for number, name in known.items())
            raise InputError(f"it has no masks by the algorithm {algorithm}, only by {listed}", base)
        self._algorithm = chosen[0]

    def masked_ordinals(self) -> np.ndarray:
        return np.flatnonzero(np.diff(self._offsets[:].astype(np.int64)) > 0)

    def spans(self, ordinal: int) -> Spans:
        try:
            start, stop = self._offsets[ordinal : ordinal + 2].tolist()
            words = self._spans[start:stop].view(">u4").tolist()
            at = 1
            while at < len(words):
                number, end = words[at], at + 2 + 2 * words[at + 1]
                if number == self._algorithm:
                    return tuple(zip(words[at + 2 : end : 2], words[at + 3 : end : 2], strict=True))
                at = end
        except InputError:
            raise
        except (ValueError, IndexError) as error:
            raise self._damaged() from error
        return ()

    def _damaged(self) -> InputError:
        return InputError("the masks are cut short or damaged", self._name)


def _algorithms(head: bytes) -> dict[int, str]:
    """After a title and a date come the number of algorithms, and each one's number and description."""
    position = _HEAD.size

    def number() -> int:
        nonlocal position
        value = 0
        while head[position] & 0x80:
            value, position = value << 7 | head[position] & 0x7F, position + 1
        position += 1
        # The last byte has a sign, and six digits.
        return value << 6 | head[position - 1] & 0x3F

    def text() -> str:
        nonlocal position
        size = number()
        position += size
        return head[position - size : position].decode("latin-1")

    text(), text()
    pairs = [(text(), text().split(":")) for _ in range(number())]
    return {
        int(key): parts[2] if len(parts) == 4 else _PROGRAMS.get(parts[0], "other") for key, parts in pairs
    }
