"""A genome as a database: the open reading frames of its six frames."""

import os
from collections.abc import Iterator

from hypsi.core.errors import InputError
from hypsi.db.batches import Batch, Gathered, record_batches
from hypsi.db.database import Database, blast_bases
from hypsi.io.profiles.kinds import is_profile
from hypsi.io.recognition import holds_nucleotides, is_packed, sequence_records, text_format
from hypsi.io.sequences.contigs import NOT_NUCLEOTIDES
from hypsi.io.sequences.frames import Translation
from hypsi.io.source import AnyPath, Source, open_source


def may_be_nucleotides(path: AnyPath) -> bool:
    """Whether this file holds DNA or RNA, or is a pipe, which cannot be looked at without using it up."""
    if _is_pipe(path):
        return True
    if not os.path.isfile(path) or blast_bases(path):
        return False
    with open_source(path) as source:
        return not (is_packed(source.head) or is_profile(source.head)) and holds_nucleotides(source)


def open_translated(path: AnyPath, translation: Translation) -> Database:
    """The frames of a nucleotide file. A pipe that turns out to hold proteins gives those."""
    with open_source(path) as source:
        return Database(source.name, *Gathered(_batches(source, translation)).arrays())


def translated_batches(path: AnyPath, translation: Translation) -> Iterator[Batch]:
    if blast_bases(path):
        raise InputError(f"this is a BLAST database of proteins; {NOT_NUCLEOTIDES}", path)
    with open_source(path) as source:
        yield from _batches(source, translation)


def _batches(source: Source, translation: Translation) -> Iterator[Batch]:
    is_text = not (is_packed(source.head) or is_profile(source.head))
    if not is_text or (kind := text_format(source.head_lines())) in ("stockholm", "clustal"):
        raise InputError("--translate takes nucleotides as FASTA, GenBank or EMBL text", source.name)
    count = 0
    for batch in record_batches(sequence_records(source, kind, translation=translation), source.name):
        if len(batch.lengths):
            count += len(batch.lengths)
            yield batch
    if not count:
        raise InputError("there is no open reading frame in it", source.name)


def _is_pipe(path: AnyPath) -> bool:
    return os.fspath(path) == "-" or (
        os.path.exists(path) and not os.path.isfile(path) and not os.path.isdir(path)
    )
