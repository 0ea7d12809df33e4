"""The library's calls. Their keywords are the options of the commands, with the same defaults."""

import os
from collections.abc import Iterable, Iterator, Sized
from typing import Any, Protocol, Unpack

from hypsi.core.choices import CHOICE_OPTIONS
from hypsi.core.curation import CutoffKind
from hypsi.core.errors import InputError, OptionError
from hypsi.core.keywords import (
    FeatureKeywords,
    JumpKeywords,
    MakedbKeywords,
    ScanKeywords,
    SearchKeywords,
    TileKeywords,
)
from hypsi.core.options import Options
from hypsi.core.progress import Progress
from hypsi.core.sequence import Protein
from hypsi.core.targets import Targets
from hypsi.db.database import Database
from hypsi.io.choice_lists import as_entries
from hypsi.io.queries import Query, as_queries, as_query, only_query, parse_queries, read_queries
from hypsi.io.sequences.frames import NO_TRANSLATION, Translation
from hypsi.io.source import AnyPath, Source, open_source
from hypsi.methods.features.method import FeatureResult, Features
from hypsi.methods.features.model import Adaptation, FeatureModel, FeatureSettings, Topology
from hypsi.methods.features.reading import FamilyReader, members_of
from hypsi.methods.iterate.method import Iterate, start_profile
from hypsi.methods.iterate.result import Result
from hypsi.methods.iterate.rounds import Rounds
from hypsi.methods.jump.method import Jump, JumpResult
from hypsi.methods.jump.settings import MAX_ROWS, JumpSettings
from hypsi.methods.method import Method
from hypsi.methods.scan.cutoffs import Cutoffs
from hypsi.methods.scan.method import DEFAULT_EVALUE, Scan, ScanMethod
from hypsi.methods.scan.result import ScanResult
from hypsi.methods.tile.method import Tiling
from hypsi.methods.tile.result import TileResult
from hypsi.profile.model import Profile
from hypsi.run.job import Job
from hypsi.run.local import run_locally
from hypsi.run.makedb import Packing, make_database


class _Record(Protocol):
    """Biopython's `SeqRecord`."""

    id: Any
    description: Any

    @property
    def seq(self) -> Any: ...


class _Letters(Protocol):
    """Biopython's `Seq`."""

    def transcribe(self) -> Any: ...


OneQuery = str | _Record | _Letters | Profile | Protein
# A str of several lines is what a file would hold, and any other is a file's name.
Queries = AnyPath | Iterable[OneQuery]


def search(query: OneQuery, database: Database | AnyPath, **options: Unpack[SearchKeywords]) -> Result:
    """Search, build a profile from the hits, and search again. Gives the last round.

    `query` is a sequence or FASTA record as a str, a Biopython `SeqRecord` or `Seq`, or a `Profile`.
    `database` is a `Database` or a path. docs/usage.md explains the keywords.

    >>> database = Database.from_records({"ubiquitin": "MQIFVKTLTGKTITLEVEPSDTIENVKAKIQDKEGIPPDQQRLIFAGKQL"})
    >>> [hit.id for hit in search("MLIKVKTLTGKEIEIDIEPTDKVERIKERVEEKEGIPPQQQRLIYSGKQM", database).hits]
    ['ubiquitin']
    """
    method = Iterate(_options(options, SearchKeywords))
    return method.result(_one(query, method, database), _opened(database, method), Progress())


def iterate(query: OneQuery, database: Database | AnyPath, **options: Unpack[SearchKeywords]) -> Rounds:
    """Like `search`, but gives each round as it ends. Leave the loop to stop early.

    Between two rounds, the iterator's `steer(include=..., exclude=...)` chooses what enters the profile.
    """
    method = Iterate(_options(options, SearchKeywords))
    return method.rounds(
        start_profile(_one(query, method, database), method.options), _opened(database, method), Progress()
    )


def search_many(
    queries: Queries, database: Database | AnyPath, **options: Unpack[SearchKeywords]
) -> Iterator[Result]:
    """What `search` gives for each query, in order. `queries` is a file or an iterable, read lazily."""
    return _batch(Iterate(_options(options, SearchKeywords)), queries, database)


def jump(
    alignment: AnyPath | Profile,
    database: Database | AnyPath,
    *,
    jump_cost: float | None = None,
    max_rows: int = MAX_ROWS,
    **options: Unpack[JumpKeywords],
) -> JumpResult:
    """Search with the rows of an alignment: a file, its text, or a `Profile` that holds them."""
    method = Jump(_options(options, JumpKeywords), JumpSettings(jump_cost=jump_cost, max_rows=max_rows))
    rows = only_query(_many([alignment] if isinstance(alignment, Profile) else alignment, msa=True))
    return method.result(rows, _opened(database, method), Progress())


def scan(
    proteins: Queries,
    library: AnyPath,
    *,
    method: ScanMethod = "hybrid",
    jump_cost: float | None = None,
    max_rows: int = MAX_ROWS,
    topology: Topology | None = None,
    adaptation: Adaptation | None = None,
    with_profile: bool = False,
    cutoff: CutoffKind | None = None,
    show_below_cutoff: bool = False,
    embeddings: bool = False,
    **options: Unpack[ScanKeywords],
) -> Iterator[ScanResult]:
    """The families in each protein, in order. `library` is a file or a folder of profiles or alignments.

    `cutoff` is "ga", "tc" or "nc", and reports what passes each model's own cutoff of that kind.
    A query may also be a family: an alignment's file or text, or a `Profile`. `embeddings` also compares a
    language model's readings of both sides.
    """
    chosen = _options({"evalue": DEFAULT_EVALUE, **options}, ScanKeywords)
    jumping = JumpSettings(jump_cost=jump_cost, max_rows=max_rows)
    training = FeatureSettings(topology=topology, adaptation=adaptation)
    cutoffs = Cutoffs(cutoff, show_below_cutoff)
    return _batch(
        Scan(chosen, method, jumping, training, with_profile, cutoffs, embeddings), proteins, library
    )


def features(
    members: Queries | FeatureModel,
    database: Database | AnyPath,
    *,
    topology: Topology | None = None,
    adaptation: Adaptation | None = None,
    with_profile: bool = False,
    **options: Unpack[FeatureKeywords],
) -> FeatureResult:
    """Search with a model of a family's chemistry.

    `members` is a file of proteins, aligned or not, its text, or an iterable of them; or else a saved model's
    file, or the `model` of an earlier result.
    """
    training = FeatureSettings(topology=topology, adaptation=adaptation)
    method = Features(_options(options, FeatureKeywords), training, with_profile)
    return method.result(_family(members), _opened(database, method), Progress())


def _family(members: Queries | FeatureModel) -> Any:
    if isinstance(members, FeatureModel):
        return members
    if isinstance(members, str) and "\n" in members:
        families = list(FamilyReader()(Source([members.encode("utf-8", "replace")], "members")))
    elif isinstance(members, str | os.PathLike):
        with open_source(members) as source:
            families = list(FamilyReader()(source))
    else:
        queries = list(map(as_query, members))
        proteins = tuple(query for query in queries if isinstance(query, Protein))
        if len(proteins) < len(queries):
            raise InputError("each member must be one protein, not an alignment or a profile")
        return members_of("family", proteins)
    if len(families) != 1:
        raise InputError(f"expected one family, and found {len(families)}")
    return families[0]


def tile(
    proteins: Queries,
    structures: AnyPath,
    *,
    secondary_structure: AnyPath | None = None,
    **options: Unpack[TileKeywords],
) -> Iterator[TileResult]:
    """Each protein as a chain of elements from known structures, in order.

    `structures` is a PDB or mmCIF file or a folder of them, ss.txt, or FASTA with `secondary_structure`.
    """
    states = None if secondary_structure is None else os.fspath(secondary_structure)
    return _batch(Tiling(_options(options, TileKeywords), states), proteins, structures)


def makedb(
    source: AnyPath,
    output: AnyPath,
    *,
    cluster: bool = False,
    cluster_table: AnyPath | None = None,
    word_index: bool = False,
    embeddings: bool = False,
    reuse: AnyPath | Iterable[AnyPath] = (),
    scheduler: str | None = None,
    **options: Unpack[MakedbKeywords],
) -> Database:
    """Pack the database `source` into the file `output`, as `hypsi makedb` does, and open the result."""
    packing = Packing(
        cluster=cluster,
        cluster_table=cluster_table,
        word_index=word_index,
        embeddings=embeddings,
        reuse=[reuse] if isinstance(reuse, str | os.PathLike) else list(reuse),
        scheduler=scheduler,
        options=_options(options, MakedbKeywords),
    )
    make_database(os.fspath(source), os.fspath(output), packing, lambda fraction: None)
    return Database.open(output)


def _batch(method: Method[Any], queries: Queries, targets: Database | AnyPath) -> Iterator[Any]:
    translation = _translation(method, targets)

    def checked() -> Iterator[tuple[int, Query]]:
        for number, query in enumerate(_many(queries, translation=translation), 1):
            method.check(query, f"query {number}")
            yield number, query

    is_counted = not isinstance(queries, str) and not translation.frames
    count = len(queries) if is_counted and isinstance(queries, Sized) else 1 << 62
    return (outcome.value for outcome in run_locally(checked(), count, _opened(targets, method), Job(method)))


def _options(keywords: Any, allowed: type) -> Options:
    if unknown := sorted(keywords.keys() - allowed.__annotations__.keys()):
        raise OptionError(f"no such option: {', '.join(unknown)}")
    return Options(
        **{name: as_entries(value) if name in CHOICE_OPTIONS else value for name, value in keywords.items()}
    )


def _translation(method: Method[Any], targets: Database | AnyPath) -> Translation:
    return (
        Translation.of(method.options)
        if isinstance(targets, Targets)
        else method.translation(os.fspath(targets))
    )


def _one(query: OneQuery, method: Method[Any], targets: Database | AnyPath) -> Query:
    """With `translate`, the nucleotides must be the targets, since a contig gives many queries."""
    if method.options.translate and not _translation(method, targets).allows_proteins:
        raise OptionError(
            "translate needs the path of a nucleotide database here; search_many translates queries"
        )
    return as_query(query)


def _opened(targets: Database | AnyPath, method: Method[Any]) -> Any:
    return targets if isinstance(targets, Targets) else method.open(os.fspath(targets))


def _many(queries: Queries, msa: bool = False, translation: Translation = NO_TRANSLATION) -> Iterable[Query]:
    if isinstance(queries, str) and "\n" in queries:
        return parse_queries(queries, msa=msa, translation=translation)
    if isinstance(queries, str | os.PathLike):
        return read_queries(queries, msa=msa, may_be_empty=True, translation=translation)
    return (each for query in queries for each in as_queries(query, translation))
