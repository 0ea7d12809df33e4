"""The queries in a file: sequences, alignments or profiles, recognised by content."""

import contextlib
import hashlib
import itertools
import pickle
import tempfile
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from typing import IO, Any

from hypsi.core.alphabet import GAP
from hypsi.core.errors import HypsiError, InputError, warn
from hypsi.core.locus import Locus
from hypsi.core.msa import Msa
from hypsi.core.sequence import Protein, split_header
from hypsi.io import limits
from hypsi.io.alignments.master_row import with_chosen_master
from hypsi.io.alignments.readers import (
    fasta_dialect,
    is_annotation,
    read_aligned_fasta,
    read_clustal,
    read_stockholm,
)
from hypsi.io.ffindex import ffindex_entries, ffindex_files
from hypsi.io.profiles.kinds import is_profile, profiles_in
from hypsi.io.recognition import is_packed, is_translated, sequence_records, text_format
from hypsi.io.sequences.contigs import NOT_NUCLEOTIDES
from hypsi.io.sequences.fasta import fasta_records
from hypsi.io.sequences.frames import NO_TRANSLATION, Translation
from hypsi.io.sequences.records import (
    GAP_CHARACTERS,
    Record,
    RecordWarnings,
    looks_like_dna,
    too_long,
    unless_dna,
)
from hypsi.io.source import CHUNK_BYTES, AnyPath, NumberedLines, Source, open_source
from hypsi.profile.model import Profile

Query = Protein | Msa | Profile
# Stands for the first query where a report's heading needs one, and the file has none.
NO_QUERY = Protein("", "", "")

_ALIGNMENT_READERS = {"stockholm": read_stockholm, "clustal": read_clustal, "fasta": read_aligned_fasta}
_QUERY_BYTES_IN_MEMORY = 1 << 20


@dataclass(frozen=True)
class _Reading:
    """The keywords of `read_queries` and `checked_queries`."""

    msa: bool = False
    master: int | str | None = None
    lower_case_masks: bool = False
    like_blast: bool = False
    may_be_empty: bool = False
    translation: Translation = NO_TRANSLATION
    refuses_dna: bool = True

    @property
    def is_alignment(self) -> bool:
        return self.msa or self.master is not None


def read_queries(
    path: AnyPath,
    *,
    msa: bool = False,
    master: int | str | None = None,
    lower_case_masks: bool = False,
    may_be_empty: bool = False,
    translation: Translation = NO_TRANSLATION,
) -> Iterator[Query]:
    """Each query in turn. `msa` says that FASTA is one alignment, and so does naming a `master` row."""
    reading = _Reading(msa, master, lower_case_masks, False, may_be_empty, translation)
    for source, read in _sources(path):
        yield from read(source, reading)


def _sources(path: AnyPath) -> Iterator[tuple[Source, Callable[[Source, _Reading], Iterator[Query]]]]:
    """A file, or each entry of an ffindex database, with the function that reads it."""
    if ffindex_files(path):
        yield from ((entry, _ffindex_families) for entry in ffindex_entries(path))
    else:
        with open_source(path) as source:
            yield source, _queries


def _ffindex_families(entry: Source, reading: _Reading) -> Iterator[Query]:
    """As in HH-suite, a first line that starts with # is the alignment's title."""
    title = entry.head_lines()[0][1:] if entry.head.startswith(b"#") else ""
    for family in _queries(entry, replace(reading, msa=True)):
        if isinstance(family, Msa) and title.strip():
            name, description = split_header(Record(title, entry.name, 1).header)
            first = (
                f"{split_header(family.headers[0])[0]} {description}" if description else family.headers[0]
            )
            family = replace(family, name=name, headers=(first, *family.headers[1:]))
        yield family


def parse_queries(text: str, name: str = "query", **reading: Any) -> Iterator[Query]:
    """The queries in a string that holds what a file would. The keywords are those of `read_queries`."""
    return _queries(Source([text.encode("utf-8", "replace")], name), _Reading(**reading))


def only_query(queries: Iterable[Query]) -> Query:
    if len(found := list(queries)) != 1:
        raise InputError(f"expected one query, and found {len(found)}")
    return found[0]


def as_query(query: Any) -> Query:
    """A query from whatever the library takes for one."""
    if isinstance(query, Profile | Protein | Msa):
        return query
    is_record = hasattr(query, "seq") and hasattr(query, "id")
    if not (is_record or isinstance(query, str) or type(query).__module__ == "Bio.Seq"):
        raise TypeError(f"a query is a str, a SeqRecord or a Profile, not {type(query).__name__}")
    parsed = only_query(parse_queries(str(query.seq if is_record else query)))
    if is_record and isinstance(parsed, Protein):
        description = _description_of(query)
        return replace(
            parsed, id=query.id, description=description, locus=Locus.from_header(query.id, description)
        )
    return parsed


def as_queries(query: Any, translation: Translation) -> Iterator[Query]:
    """Like `as_query`, but a sequence that is to be translated gives its open reading frames."""
    if not translation.frames or isinstance(query, Profile | Protein | Msa):
        if translation.frames and not translation.allows_proteins:
            raise InputError(f"{id_of(query)} is a protein or a profile; {NOT_NUCLEOTIDES}")
        return iter([as_query(query)])
    if hasattr(query, "seq") and hasattr(query, "id"):
        query = f">{query.id} {_description_of(query)}\n{query.seq}"
    return parse_queries(str(query), translation=translation)


def _description_of(record: Any) -> str:
    return record.description.removeprefix(record.id).removeprefix("<unknown description>").strip()


def check_length(query: Query, source: str | None = None) -> None:
    """Refuse a query that is too long to become a profile."""
    length = int((query.codes[0] != GAP).sum()) if isinstance(query, Msa) else len(query)
    if length > limits.PROFILE_COLUMNS:
        limit = f"the limit of {limits.PROFILE_COLUMNS:,} for a query; search with its parts"
        raise InputError(f"{id_of(query)} has {length:,} residues, above {limit}", source)


def id_of(query: Query) -> str:
    return query.name if isinstance(query, Msa) else query.id


def length_of(query: Query) -> int:
    return query.width if isinstance(query, Msa) else len(query)


class CheckedQueries:
    """Queries that have all been read without fault. `digest` identifies the file's content."""

    def __init__(self, store: IO[bytes], count: int, digest: str) -> None:
        self._store, self._count = store, count
        self.digest = digest

    def __len__(self) -> int:
        return self._count

    def __iter__(self) -> Iterator[Query]:
        position = 0
        for _ in range(self._count):
            self._store.seek(position)
            # Only this process has written to the store, which has no name.
            query = pickle.load(self._store)
            position = self._store.tell()
            yield query


@contextlib.contextmanager
def checked_queries(
    path: AnyPath,
    *,
    msa: bool = False,
    master: int | str | None = None,
    lower_case_masks: bool = False,
    like_blast: bool = False,
    refuses_dna: bool = True,
    translation: Translation = NO_TRANSLATION,
    reader: Callable[[Source], Iterable[Any]] | None = None,
) -> Iterator[CheckedQueries]:
    """Read a whole file or pipe, so that every error and warning comes before the first search.

    The queries wait in a temporary file, which keeps memory flat. A file of sequences may have none.
    `like_blast` reads FASTA as BLAST does, and leaves each stop in the residues as "*".
    Without `refuses_dna`, a file that looks like DNA is searched as protein, with a warning.
    `reader` stands in for the usual formats.
    """
    digest = hashlib.blake2b(digest_size=16)

    def digested(chunks: Iterable[bytes]) -> Iterator[bytes]:
        for chunk in chunks:
            digest.update(chunk)
            yield chunk

    with tempfile.SpooledTemporaryFile(_QUERY_BYTES_IN_MEMORY) as store:
        count = 0
        for source, read in _sources(path):
            source.chunks = digested(source.chunks)
            try:
                usual = read(
                    source,
                    _Reading(msa, master, lower_case_masks, like_blast, True, translation, refuses_dna),
                )
                for query in reader(source) if reader else usual:
                    pickle.dump(query, store, pickle.HIGHEST_PROTOCOL)
                    count += 1
                store.flush()
            except OSError as error:
                raise HypsiError(f"cannot write a temporary file ({error.strerror}); set TMPDIR") from error
        yield CheckedQueries(store, count, digest.hexdigest())


def _queries(source: Source, reading: _Reading) -> Iterator[Query]:
    found = False
    for query in _by_format(source, reading):
        if reading.lower_case_masks and not found and not isinstance(query, Protein):
            warn(f"{source.name}: lower case is not masked in an alignment or a profile")
        found = True
        yield with_chosen_master(query, reading.master, source.name) if isinstance(query, Msa) else query
    if not found:
        error = InputError("there is no sequence in it" if source.head else "the file is empty", source.name)
        if reading.is_alignment or not reading.may_be_empty:
            raise error
        warn(f"{error}, so nothing is searched")


def _by_format(source: Source, reading: _Reading) -> Iterator[Query]:
    if is_packed(source.head):
        raise InputError("this is a packed database, not a query; the query comes first", source.name)
    translation = reading.translation
    needs_nucleotides = translation.frames and not translation.allows_proteins
    if is_profile(source.head):
        if needs_nucleotides:
            raise InputError(f"this is a profile of proteins; {NOT_NUCLEOTIDES}", source.name)
        return profiles_in(source)
    head_lines = source.head_lines()
    kind = text_format(head_lines)
    if is_translated(source, translation):
        if reading.is_alignment or kind in ("stockholm", "clustal"):
            raise InputError("--translate takes separate DNA or RNA sequences, not an alignment", source.name)
        frames = enumerate(sequence_records(source, kind, translation=translation), 1)
        return (record.as_query(number, reading.lower_case_masks) for number, record in frames)
    if kind in _ALIGNMENT_READERS and (
        kind != "fasta" or reading.is_alignment or _is_plainly_a3m(source, head_lines)
    ):
        return _ALIGNMENT_READERS[kind](source.lines(), source.name)
    records = sequence_records(source, kind, reading.like_blast, translation)
    records = unless_dna(records) if reading.refuses_dna else records
    return _proteins(records, source.name, reading.lower_case_masks, reading.like_blast)


def _is_plainly_a3m(source: Source, head_lines: list[str]) -> bool:
    """Gaps, and rows that agree only once their insertions are left out, are no list of queries."""
    start = next((at for at, line in enumerate(head_lines) if line.lstrip().startswith(">")), len(head_lines))
    lines: NumberedLines = enumerate(head_lines[start:], start + 1)
    # A zero byte ends an alignment.
    lines = itertools.takewhile(lambda numbered: not numbered[1].startswith("\0"), lines)
    records = [record for record in fasta_records(lines, source.name) if not is_annotation(record)]
    if len(source.head) == CHUNK_BYTES:
        records = records[:-1]
    rows = ["".join("".join(text.split()) for _, text in record.lines) for record in records]
    letters = "".join(rows)
    if len(rows) < 2 or letters.isupper() or not set("-.") & set(letters) or fasta_dialect(rows) != "a3m":
        return False
    warn(f"{source.name}: read as one A2M or A3M alignment, not as separate queries; --msa silences this")
    return True


def _proteins(
    records: Iterable[Record], name: str, lower_case_masks: bool, keep_stops: bool
) -> Iterator[Protein]:
    odd, giants = RecordWarnings(), []
    previous_width, previous_has_gaps, warned = 0, False, False
    for number, record in enumerate(records, 1):
        if length := record.excess_length():
            giants.append((Record(record.header, name, record.line), too_long(length)))
            continue
        protein = record.as_query(number, lower_case_masks, keep_stops)
        if not protein.residues:
            odd.skip(record)
            continue
        odd.check_digits(record)
        if looks_like_dna(protein.residues):
            odd.name(
                record, "looks like DNA or RNA, but is searched as protein", "sequences look like DNA or RNA"
            )
        if not warned:
            row = record.aligned_letters()
            has_gaps = any(gap in row for gap in GAP_CHARACTERS)
            if warned := len(row) == previous_width and (has_gaps or previous_has_gaps):
                warn(
                    f"{name}: this looks like an alignment, but each row is a query; --msa makes it one query"
                )
            previous_width, previous_has_gaps = len(row), has_gaps
        yield protein
    for record, cause in giants:
        if not previous_width:
            raise record.error(cause)
        odd.name(record, f"{cause}, and is skipped", "sequences are too long, and are skipped")
    odd.finish(name)
