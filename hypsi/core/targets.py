"""Target sequences as the kernels read them."""

import hashlib
import zlib
from functools import cached_property
from typing import NamedTuple

import numpy as np

from hypsi.core.alphabet import decode
from hypsi.core.sequence import Protein, split_header

_FIRST_FINGERPRINT_BYTES = 16


class StatedSize(NamedTuple):
    """The size that a database claims for its E-values, as a shard's alias file does.

    `by_residues` asks for E-values that count residues, as BLAST's do, whether or not a size is stated.
    """

    sequences: int | None = None
    residues: int | None = None
    by_residues: bool = False


class Targets:
    """Sequences end to end, in file order. The arrays may be memory-mapped.

    Sequence n has the uint8 codes `residues[offsets[n]:offsets[n + 1]]`, each below GAP and at least one,
    and the UTF-8 header `headers[header_offsets[n]:header_offsets[n + 1]]`. Offsets are int64.
    """

    _stated_size = StatedSize()

    def __init__(
        self,
        name: str,
        residues: np.ndarray,
        offsets: np.ndarray,
        headers: np.ndarray,
        header_offsets: np.ndarray,
    ) -> None:
        self.name = name
        self._residues = residues
        self._offsets = offsets
        self._headers = headers
        self._header_offsets = header_offsets

    def __len__(self) -> int:
        return len(self._offsets) - 1

    def __getitem__(self, index: int) -> Protein:
        index = range(len(self))[index]
        return Protein(*split_header(header_of(self, index)), decode(codes_of(self, index)))

    @property
    def residue_count(self) -> int:
        return int(self._offsets[-1])

    def _header(self, index: int) -> str:
        start, end = self._header_offsets[index : index + 2]
        return self._headers[start:end].tobytes().decode("utf-8", "replace")

    @cached_property
    def _fingerprint(self) -> str:
        digest = new_fingerprint()
        digest.update(marks_of(self._residues, self._offsets))
        return digest.hexdigest()

    def _checksum(self) -> int:
        checksum = 0
        for array in (self._residues, self._offsets, self._headers, self._header_offsets):
            checksum = zlib.crc32(np.ascontiguousarray(array).data, checksum)
        return checksum


def new_fingerprint() -> "hashlib.blake2b":
    """To be fed the `marks_of` all sequences, in runs of any size."""
    return hashlib.blake2b(digest_size=12)


def marks_of(residues: np.ndarray, offsets: np.ndarray) -> bytes:
    """Each sequence's length, middle letter and last letter."""
    lengths = np.diff(offsets)
    marks = (lengths << 5 | residues[offsets[:-1] + lengths // 2]) << 5 | residues[offsets[1:] - 1]
    return marks.astype("<u4").tobytes()


# These are functions so that the public Database class, which extends Targets, exports little.


def arrays_of(targets: Targets) -> tuple[np.ndarray, np.ndarray]:
    """The residues and their offsets. A streamed database has to be copied for this; see db/blocks.py."""
    return targets._residues, targets._offsets


def stated_size_of(targets: Targets) -> StatedSize:
    return targets._stated_size


def codes_of(targets: Targets, index: int) -> np.ndarray:
    return targets._residues[targets._offsets[index] : targets._offsets[index + 1]]


def header_of(targets: Targets, index: int) -> str:
    return targets._header(index)


def fingerprint_of(targets: Targets) -> str:
    """A quick digest of all lengths and a sample of residues, the same in every storage format."""
    return targets._fingerprint


def is_first_fingerprint(targets: Targets, fingerprint: str) -> bool:
    """Whether a checkpoint of the first release names these targets. It needs them whole."""
    if len(fingerprint) != 2 * _FIRST_FINGERPRINT_BYTES:
        return False
    digest = hashlib.blake2b(
        np.ascontiguousarray(targets._offsets).data, digest_size=_FIRST_FINGERPRINT_BYTES
    )
    digest.update(targets._residues[:: max(1, targets.residue_count >> 12)].tobytes())
    return digest.hexdigest() == fingerprint


def checksum_of(targets: Targets) -> int:
    """Tells databases apart, headers included. Of a large file that has no checksum, it reads samples."""
    return targets._checksum()
