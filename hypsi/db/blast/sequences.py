"""A BLAST protein database as targets. Residues are recoded on opening, and headers are parsed on demand."""

import bisect
from collections.abc import Iterator

import numpy as np

from hypsi.core.errors import InputError
from hypsi.db.batches import Batch, lengths_of
from hypsi.db.blast.volume import Volume
from hypsi.io.spool import OffsetSpool, Spool


class BlastSequences:
    """Parsing every header would take far longer than a search, which needs only those of its hits."""

    def __init__(self, volumes: list[Volume], name: str) -> None:
        self._volumes = volumes
        self._firsts: list[int] = []
        residues, offsets, ordinals = Spool(), OffsetSpool(), Spool()
        for volume in volumes:
            self._firsts.append(ordinals.size // 4)
            for numbers, codes, lengths in volume.sequences():
                ordinals.write(numbers.astype(np.uint32).tobytes())
                residues.write(codes)
                offsets.add(lengths)
        if not residues.size:
            raise InputError("there is no sequence in it", name)
        self.residues, self.offsets = residues.array(), offsets.offsets()
        self._ordinals = ordinals.array().view(np.uint32)

    def __getitem__(self, span: slice) -> np.ndarray:
        """Stands in for the array of headers, as if each took one place in it."""
        volume = self._volumes[bisect.bisect_right(self._firsts, span.start) - 1]
        return np.frombuffer(volume.header(int(self._ordinals[span.start])).encode(), np.uint8)


def blast_batches(volumes: list[Volume]) -> Iterator[Batch]:
    for volume in volumes:
        for ordinals, codes, lengths in volume.sequences():
            headers = [volume.header(ordinal).encode() for ordinal in ordinals.tolist()]
            yield Batch(codes, lengths, b"".join(headers), lengths_of(headers))
