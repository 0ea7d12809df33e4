"""Writing a packed database."""

import os
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any

import numpy as np

from hypsi.core.atomic import whole_file
from hypsi.core.errors import warn
from hypsi.core.targets import StatedSize, Targets, arrays_of, header_of, marks_of, new_fingerprint
from hypsi.db import blocks
from hypsi.db.attachments import ATTACHMENTS, Draft, attachment_names
from hypsi.db.batches import Batch, lengths_of
from hypsi.db.blast import alias
from hypsi.db.blast.masks import has_masks
from hypsi.db.blast.sequences import BlastStore
from hypsi.db.blocks import Block, Size, Store, first_at
from hypsi.db.clusters.table import tabled_representatives
from hypsi.db.copies import Origin
from hypsi.db.database import blast_bases, database_batches
from hypsi.db.packed import PackedStore
from hypsi.db.packed_layout import (
    DEFLINE_OFFSETS,
    DEFLINES,
    LONG_BLOCK,
    REPRESENTATIVE,
    REPRESENTATIVES,
    SEQUENCE_SECTIONS,
    SHORT_BLOCK,
    WORD_OFFSETS,
    WORDS,
    Writer,
)
from hypsi.db.translated import translated_batches
from hypsi.io.sequences.frames import NO_TRANSLATION, Translation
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
    translation: Translation = NO_TRANSLATION,
    attach: Sequence[Callable[[Draft], None]] = (),
    progress: Callable[[float], None] = lambda fraction: None,
) -> tuple[Size, Size]:
    """Write any database in the packed format. Gives its size, and that of what a search filters.

    Each of `attach` is called once the sequences are written and clustered, and may add attachments.
    """
    is_clustered, stores = cluster or cluster_table is not None, list[Store]()
    with whole_file(output) as stream:
        is_file = os.fspath(source) != "-" and os.path.isfile(source) and not blast_bases(source)
        origin, writer = Origin(source) if is_file and not translation.frames else None, Writer(stream)
        # A search reads the members of clusters one by one, and any other residues in long stretches.
        block_bytes = SHORT_BLOCK if is_clustered else LONG_BLOCK
        if translation.frames:
            batches = translated_batches(source, translation)
        else:
            batches = database_batches(source, stores.append)
        size, facts = write_sequences(batches, writer, block_bytes)
        facts["origin"] = origin and origin.record()

        def written(name: str) -> np.ndarray:
            stream.flush()
            start, length = writer.sections[name][:2]
            is_numbers = name.endswith("offsets") or name == REPRESENTATIVES
            return map_file(stream.name)[start : start + length].view("<i8" if is_numbers else "u1")

        filtered = targets = Targets(os.fspath(source), *map(written, SEQUENCE_SECTIONS))
        if is_clustered:
            _write_clusters(targets, cluster_table, writer, progress)
            positions = written(REPRESENTATIVES)
            residues, offsets = (written(REPRESENTATIVE + name) for name in SEQUENCE_SECTIONS[:2])
            filtered = Block(residues, offsets, lambda number: header_of(targets, int(positions[number])))
        if word_index:
            _write_words(*arrays_of(filtered), writer)
            facts["block residues"] = blocks.BLOCK_BYTES
        draft = Draft(filtered, writer)
        for add in attach:
            add(draft)
        if draft.described:
            facts[ATTACHMENTS] = draft.described
        for store in stores:
            facts |= _inherited_facts(store)
            if lost := _left_behind(store, draft):
                warn(f"{store.name}: the packed copy does not keep its {', '.join(lost)}")
        writer.finish(facts)
    return size, Size(len(filtered), filtered.residue_count)


def _inherited_facts(store: Store) -> dict[str, Any]:
    """The size that a shard states for its E-values."""
    stated = (
        store.stated_size if isinstance(store, PackedStore) else alias.stated_size(blast_bases(store.name))
    )
    return {} if stated == StatedSize() else {"stated size": [stated.sequences, stated.residues]}


def _left_behind(store: Store, draft: Draft) -> list[str]:
    if isinstance(store, BlastStore):
        return ["masks"] if any(has_masks(volume.base) for volume in store.volumes) else []
    assert isinstance(store, PackedStore)
    return [name for name in attachment_names(store) if name not in draft.described]


def _write_clusters(
    targets: Targets, table: AnyPath | None, writer: Writer, progress: Callable[[float], None]
) -> None:
    from hypsi.db.clusters.greedy import greedy_representatives
    from hypsi.db.clusters.sections import write_clusters

    if table is None:
        write_clusters(targets, greedy_representatives(*arrays_of(targets), progress), writer)
    else:
        write_clusters(targets, tabled_representatives(targets, table), writer)


def _write_words(residues: np.ndarray, offsets: np.ndarray, writer: Writer) -> None:
    from hypsi.seeding.word_index import index_block

    ends = [0]

    def pieces() -> Iterator[np.ndarray]:
        for start in range(0, len(residues), blocks.BLOCK_BYTES):
            own = offsets[first_at(offsets, start) : first_at(offsets, start + blocks.BLOCK_BYTES) + 1]
            index = index_block(residues[own[0] : own[-1]], own - own[0])
            ends.append(ends[-1] + sum(part.nbytes for part in index))
            yield from index

    writer.add(WORDS, pieces(), LONG_BLOCK)
    writer.add(WORD_OFFSETS, [np.array(ends, "<i8")])


def write_sequences(
    batches: Iterable[Batch], writer: Writer, block_bytes: int = LONG_BLOCK
) -> tuple[Size, dict[str, Any]]:
    """Gives the facts for the directory too."""
    offsets, header_offsets = OffsetSpool(_MEMORY_BYTES), OffsetSpool(_MEMORY_BYTES)
    headers, digest = Spool(_MEMORY_BYTES), new_fingerprint()
    deflines, defline_offsets = Spool(_MEMORY_BYTES), OffsetSpool(_MEMORY_BYTES)

    def residues() -> Iterator[bytes]:
        for batch in batches:
            offsets.add(batch.lengths)
            headers.write(batch.headers)
            header_offsets.add(batch.header_lengths)
            deflines.write(b"".join(batch.deflines))
            defline_offsets.add(lengths_of(list(batch.deflines)))
            digest.update(
                marks_of(np.frombuffer(batch.residues, np.uint8), np.append(0, batch.lengths.cumsum()))
            )
            yield batch.residues

    writer.add(SEQUENCE_SECTIONS[0], residues(), block_bytes)
    spools = dict(zip(SEQUENCE_SECTIONS[1:], (offsets, headers, header_offsets), strict=True))
    if deflines.size:
        spools |= {DEFLINES: deflines, DEFLINE_OFFSETS: defline_offsets}
    for name, spool in spools.items():
        writer.add(name, spool.pieces())
    return Size(offsets.size // 8 - 1, offsets.total), {"fingerprint": digest.hexdigest()}
