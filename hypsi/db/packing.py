"""Writing a packed database."""

import os
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from hypsi.core.atomic import whole_file
from hypsi.core.targets import marks_of, new_fingerprint
from hypsi.db.batches import Batch
from hypsi.db.blocks import Size
from hypsi.db.copies import Origin
from hypsi.db.database import blast_bases, database_batches
from hypsi.db.packed_layout import SEQUENCE_SECTIONS, Writer
from hypsi.io.source import AnyPath
from hypsi.io.spool import OffsetSpool, Spool

_MEMORY_BYTES = 16 << 20


def pack(source: AnyPath, output: AnyPath) -> Size:
    """Write any database in the packed format."""
    with whole_file(output) as stream:
        is_file = os.fspath(source) != "-" and os.path.isfile(source) and not blast_bases(source)
        origin, writer = Origin(source) if is_file else None, Writer(stream)
        size, facts = write_sequences(database_batches(source), writer)
        writer.finish(facts | {"origin": origin and origin.record()})
    return size


def write_sequences(batches: Iterable[Batch], writer: Writer) -> tuple[Size, dict[str, Any]]:
    """Gives the facts for the directory too."""
    offsets, header_offsets = OffsetSpool(_MEMORY_BYTES), OffsetSpool(_MEMORY_BYTES)
    headers, digest = Spool(_MEMORY_BYTES), new_fingerprint()

    def residues() -> Iterator[bytes]:
        for batch in batches:
            offsets.add(batch.lengths)
            headers.write(batch.headers)
            header_offsets.add(batch.header_lengths)
            digest.update(
                marks_of(np.frombuffer(batch.residues, np.uint8), np.append(0, batch.lengths.cumsum()))
            )
            yield batch.residues

    parts = (residues(), offsets.pieces(), headers.pieces(), header_offsets.pieces())
    for name, pieces in zip(SEQUENCE_SECTIONS, parts, strict=True):
        writer.add(name, pieces)
    return Size(offsets.size // 8 - 1, offsets.total), {"fingerprint": digest.hexdigest()}
