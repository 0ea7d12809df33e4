"""Writing a packed database."""

import os
from collections.abc import Callable, Iterable, Iterator
from typing import Any

import numpy as np

from hypsi.core.atomic import whole_file
from hypsi.core.targets import Targets, arrays_of, marks_of, new_fingerprint
from hypsi.db import blocks
from hypsi.db.batches import Batch
from hypsi.db.blocks import Size, first_at
from hypsi.db.clusters.table import tabled_representatives
from hypsi.db.copies import Origin
from hypsi.db.database import blast_bases, database_batches
from hypsi.db.packed_layout import REPRESENTATIVE, SEQUENCE_SECTIONS, WORD_OFFSETS, WORDS, Writer
from hypsi.io.source import AnyPath
from hypsi.io.spool import OffsetSpool, Spool, map_file

_MEMORY_BYTES = 16 << 20


def pack(
    source: AnyPath,
    output: AnyPath,
    *,
    cluster: bool = False,
    cluster_table: AnyPath | None = None,
    word_index: bool = False,
    progress: Callable[[float], None] = lambda fraction: None,
) -> tuple[Size, Size]:
    """Write any database in the packed format. Gives its size, and that of what a search filters."""
    with whole_file(output) as stream:
        is_file = os.fspath(source) != "-" and os.path.isfile(source) and not blast_bases(source)
        origin, writer = Origin(source) if is_file else None, Writer(stream)
        size, facts = write_sequences(database_batches(source), writer)
        facts["origin"], filtered, prefix = origin and origin.record(), size, ""

        def written(name: str) -> np.ndarray:
            stream.flush()
            start, length, _ = writer.sections[name]
            return map_file(stream.name)[start : start + length].view(
                "<i8" if name.endswith("offsets") else "u1"
            )

        if cluster or cluster_table is not None:
            targets = Targets(os.fspath(source), *map(written, SEQUENCE_SECTIONS))
            filtered, prefix = _write_clusters(targets, cluster_table, writer, progress), REPRESENTATIVE
        if word_index:
            _write_words(written(f"{prefix}residues"), written(f"{prefix}offsets"), writer)
            facts["block residues"] = blocks.BLOCK_BYTES
        writer.finish(facts)
    return size, filtered


def _write_clusters(
    targets: Targets, table: AnyPath | None, writer: Writer, progress: Callable[[float], None]
) -> Size:
    from hypsi.db.clusters.greedy import greedy_representatives
    from hypsi.db.clusters.sections import write_clusters

    if table is None:
        return write_clusters(targets, greedy_representatives(*arrays_of(targets), progress), writer)
    return write_clusters(targets, tabled_representatives(targets, table), writer)


def _write_words(residues: np.ndarray, offsets: np.ndarray, writer: Writer) -> None:
    from hypsi.seeding.word_index import index_block

    ends = [0]

    def pieces() -> Iterator[np.ndarray]:
        for start in range(0, len(residues), blocks.BLOCK_BYTES):
            own = offsets[first_at(offsets, start) : first_at(offsets, start + blocks.BLOCK_BYTES) + 1]
            index = index_block(residues[own[0] : own[-1]], own - own[0])
            ends.append(ends[-1] + sum(part.nbytes for part in index))
            yield from index

    writer.add(WORDS, pieces())
    writer.add(WORD_OFFSETS, [np.array(ends, "<i8")])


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
