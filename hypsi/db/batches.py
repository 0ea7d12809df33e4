"""Target sequences a batch at a time: what every database reader gives and every store takes."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from hypsi.core.alphabet import CODE_TABLE, decode, encode
from hypsi.core.errors import InputError, warn
from hypsi.io.sequences.records import DNA_MINIMUM_LENGTH, IS_DNA, EmptyRecords, Record, looks_like_dna
from hypsi.io.source import CHUNK_BYTES, decode_line

_IS_BASE = np.isin(np.arange(256), encode("ACGTUN"))


@dataclass(frozen=True)
class Batch:
    """Residue codes and UTF-8 headers, end to end, with the length of each."""

    residues: bytes
    lengths: np.ndarray
    headers: bytes
    header_lengths: np.ndarray

    @classmethod
    def of(cls, codes: list[bytes], headers: list[bytes]) -> "Batch":
        return cls(b"".join(codes), lengths_of(codes), b"".join(headers), lengths_of(headers))


def lengths_of(parts: list[bytes]) -> np.ndarray:
    return np.fromiter(map(len, parts), np.int64, len(parts))


def encoded(records: Iterable[Record], empty: EmptyRecords) -> Iterator[tuple[bytes, bytes]]:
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
    empty = EmptyRecords()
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
        dna = _dna_indices(batch)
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
        warn(f"{source}: {dna_count:,} of the sequences look like DNA or RNA; the first is {first_dna.label}")


def _dna_indices(batch: Batch) -> list[int]:
    residues = np.frombuffer(batch.residues, np.uint8)
    starts = np.cumsum(batch.lengths) - batch.lengths
    # A glance at the first letters clears nearly every protein. One of them may be an ambiguous base.
    glance = residues.take(starts[:, None] + np.arange(DNA_MINIMUM_LENGTH), mode="clip")
    suspects = np.flatnonzero(_IS_BASE[glance].sum(axis=1) >= DNA_MINIMUM_LENGTH - 1)
    return [int(n) for n in suspects if looks_like_dna(decode(residues[starts[n] :][: batch.lengths[n]]))]
