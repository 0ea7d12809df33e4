"""Target sequences a batch at a time: what every database reader gives and every store takes."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from hypsi.core.alphabet import CODE_TABLE, decode, encode
from hypsi.core.errors import InputError, warn
from hypsi.io.sequences.records import DNA_MINIMUM_LENGTH, IS_DNA, Record, RecordWarnings, looks_like_dna
from hypsi.io.source import CHUNK_BYTES, decode_line
from hypsi.io.spool import OffsetSpool, Spool

_IS_BASE = np.isin(np.arange(256), encode("ACGTUN"))


@dataclass(frozen=True)
class Batch:
    """Residue codes and UTF-8 headers, end to end, with the length of each.

    Sequences from a BLAST database may bring their `deflines`, which hold all taxa and identifiers.
    """

    residues: bytes
    lengths: np.ndarray
    headers: bytes
    header_lengths: np.ndarray
    deflines: Sequence[bytes] = ()

    @classmethod
    def of(cls, codes: list[bytes], headers: list[bytes]) -> "Batch":
        return cls(b"".join(codes), lengths_of(codes), b"".join(headers), lengths_of(headers))


class Arrays(NamedTuple):
    """As `Targets` takes them."""

    residues: np.ndarray
    offsets: np.ndarray
    headers: np.ndarray
    header_offsets: np.ndarray


class Gathered:
    """Batches end to end. Each array moves to a temporary file past `memory_bytes`."""

    def __init__(self, batches: Iterable[Batch] = (), memory_bytes: int | None = None) -> None:
        self.count = 0
        self._residues, self._headers = Spool(memory_bytes), Spool(memory_bytes)
        self._offsets, self._header_offsets = OffsetSpool(memory_bytes), OffsetSpool(memory_bytes)
        for batch in batches:
            self.add(batch)

    def add(self, batch: Batch) -> None:
        self.count += len(batch.lengths)
        self._residues.write(batch.residues)
        self._offsets.add(batch.lengths)
        self._headers.write(batch.headers)
        self._header_offsets.add(batch.header_lengths)

    def arrays(self) -> Arrays:
        return Arrays(
            self._residues.array(),
            self._offsets.offsets(),
            self._headers.array(),
            self._header_offsets.offsets(),
        )


def lengths_of(parts: list[bytes]) -> np.ndarray:
    return np.fromiter(map(len, parts), np.int64, len(parts))


def encoded(records: Iterable[Record], empty: RecordWarnings) -> Iterator[tuple[bytes, bytes]]:
    """The codes and header of each record that has residues."""
    for record in records:
        if letters := record.letters():
            empty.check_digits(record)
            yield (
                letters.encode().translate(CODE_TABLE),
                (record.header or "unnamed").encode("utf-8", "replace"),
            )
        else:
            empty.skip(record)


def record_batches(records: Iterable[Record], source: str) -> Iterator[Batch]:
    empty = RecordWarnings()
    codes, headers, size = [], [], 0
    for sequence, header in encoded(records, empty):
        codes.append(sequence)
        headers.append(header)
        size += len(sequence) + len(header)
        if size >= CHUNK_BYTES:
            yield Batch.of(codes, headers)
            codes, headers, size = [], [], 0
    yield Batch.of(codes, headers)
    empty.finish(source)


def protein_batches(batches: Iterable[Batch], source: str) -> Iterator[Batch]:
    """Refuse a database that is empty or starts as mostly DNA, and warn of DNA among proteins."""
    count, dna_count, first_dna = 0, 0, None
    for batch in batches:
        if not len(batch.lengths):
            continue
        dna = dna_indices(np.frombuffer(batch.residues, np.uint8), np.append(0, np.cumsum(batch.lengths)))
        if dna and first_dna is None:
            start = batch.header_lengths[: dna[0]].sum()
            first_dna = Record(
                decode_line(batch.headers[start : start + batch.header_lengths[dna[0]]]), source
            )
            if not count and 2 * len(dna) > np.count_nonzero(batch.lengths >= DNA_MINIMUM_LENGTH):
                raise first_dna.error(IS_DNA)
        count += len(batch.lengths)
        dna_count += len(dna)
        yield batch
    if not count:
        raise InputError("there is no sequence in it", source)
    if first_dna:
        warn_of_dna(source, dna_count, first_dna.label)


def warn_of_dna(source: str, count: int, first: str) -> None:
    warn(f"{source}: {count:,} of the sequences look like DNA or RNA; the first is {first}")


def dna_indices(residues: np.ndarray, offsets: np.ndarray) -> list[int]:
    # A glance at the first letters clears nearly every protein. One of them may be an ambiguous base.
    suspects, others = np.arange(len(offsets) - 1), np.zeros(len(offsets) - 1, np.int8)
    for place in range(DNA_MINIMUM_LENGTH):
        others += ~_IS_BASE.take(residues.take(offsets.take(suspects) + place, mode="clip"))
        if place % 4 == 3:
            suspects, others = suspects[others < 2], others[others < 2]
    return [int(n) for n in suspects if looks_like_dna(decode(residues[offsets[n] : offsets[n + 1]]))]
