"""The library's calls. Their keywords are the options of the commands, with the same defaults."""

import os
from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import Any, Unpack

from hypsi.api.call import AnyDatabase, Call, finished
from hypsi.api.keywords import FeatureCall, JumpCall, MakedbCall, ProfileCall, ScanCall, SearchCall, TileCall
from hypsi.api.queries import Queries, Reading
from hypsi.core.curation import CutoffKind
from hypsi.core.errors import InputError
from hypsi.core.progress import Progress
from hypsi.core.sequence import Protein
from hypsi.db.database import Database
from hypsi.io.source import AnyPath, Source, open_source
from hypsi.methods.features.method import FeatureResult, Features
from hypsi.methods.features.model import Adaptation, FeatureModel, FeatureSettings, Topology
from hypsi.methods.features.reading import FamilyReader, members_of
from hypsi.methods.iterate.method import Iterate, start_profile
from hypsi.methods.iterate.result import Result
from hypsi.methods.iterate.rounds import Rounds
from hypsi.methods.jump.method import Jump, JumpResult
from hypsi.methods.jump.settings import MAX_ROWS, JumpSettings
from hypsi.methods.scan.cutoffs import Cutoffs
from hypsi.methods.scan.method import DEFAULT_EVALUE, Scan, ScanMethod
from hypsi.methods.scan.result import ScanResult
from hypsi.methods.tile.method import Tiling
from hypsi.methods.tile.result import TileResult
from hypsi.profile.model import Profile
from hypsi.run.makedb import Packing, make_database


def search(query: Queries, database: AnyDatabase, **options: Unpack[SearchCall]) -> Result:
    """Search, build a profile from the hits, and search again. Gives the last round.

    `query` is a sequence, a file or its text, a `Profile`, or a Biopython `SeqRecord`, `Seq` or alignment.
    With `msa` or `master` it may be a list or dictionary of aligned rows. `database` is a `Database`, a path,
    or a dictionary of sequences.

    Where a flag takes a list in a file, as `seqidlist` and `include` do, the keyword takes a Python list too.
    `progress` is a function that is told the fraction done, from 0 to 1, maybe by another thread. An
    exception that it raises stops the call, as Ctrl-C does, and reaches the caller.

    >>> database = Database.from_records({"ubiquitin": "MQIFVKTLTGKTITLEVEPSDTIENVKAKIQDKEGIPPDQQRLIFAGKQL"})
    >>> [hit.id for hit in search("MLIKVKTLTGKEIEIDIEPTDKVERIKERVEEKEGIPPQQQRLIYSGKQM", database).hits]
    ['ubiquitin']
    """
    call, method = _searching(options)
    return call.result(method, call.query(query, method, database), database)


def iterate(query: Queries, database: AnyDatabase, **options: Unpack[SearchCall]) -> Rounds:
    """Like `search`, but gives each round as it ends. Leave the loop to stop early.

    Between two rounds, the iterator's `steer(include=..., exclude=...)` chooses what enters the profile.
    """
    call, method = _searching(options)
    checked, targets = call.query(query, method, database), call.opened(database, method)
    rounds = method.rounds(checked, targets, Progress(call.report))
    rounds.finish = lambda result: finished(result, method, targets)
    return rounds


def search_many(queries: Queries, database: AnyDatabase, **options: Unpack[SearchCall]) -> Iterator[Result]:
    """What `search` gives for each query, in order, as they finish.

    `queries` is a file or its text, a dictionary of names and sequences, or an iterable, which is read
    lazily. If the iterable has no length, `progress` can count only the queries given so far.
    """
    call, method = _searching(options)
    return call.results(method, queries, database)


def _searching(keywords: SearchCall) -> tuple[Call, Iterate]:
    call = Call(keywords, SearchCall)
    return call, Iterate(call.options, selection=call.selection)


def jump(
    alignment: Queries,
    database: AnyDatabase,
    *,
    jump_cost: float | None = None,
    max_rows: int = MAX_ROWS,
    **options: Unpack[JumpCall],
) -> JumpResult:
    """Search with the rows of an alignment, changing rows along the way.

    `alignment` is a file or its text, a Biopython alignment, a list or dictionary of rows, or a `Profile`
    that holds them.
    """
    call = Call(options, JumpCall)
    method = Jump(call.options, JumpSettings(jump_cost=jump_cost, max_rows=max_rows))
    return call.result(method, replace(call.reading, msa=True).one(alignment), database)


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
    **options: Unpack[ScanCall],
) -> Iterator[ScanResult]:
    """The families in each protein, in order. `library` is a file or a folder of profiles or alignments.

    `cutoff` is "ga", "tc" or "nc", and reports what passes each model's own cutoff of that kind.
    A query may also be a family: an alignment's file or text, or a `Profile`. `embeddings` also compares a
    language model's readings of both sides.
    """
    call = Call({"evalue": DEFAULT_EVALUE, **options}, ScanCall)
    jumping = JumpSettings(jump_cost=jump_cost, max_rows=max_rows)
    training = FeatureSettings(topology=topology, adaptation=adaptation)
    cutoffs = Cutoffs(cutoff, show_below_cutoff)
    scanning = Scan(call.options, method, jumping, training, with_profile, cutoffs, embeddings)
    return call.results(scanning, proteins, library)


def features(
    members: Queries | FeatureModel,
    database: AnyDatabase,
    *,
    topology: Topology | None = None,
    adaptation: Adaptation | None = None,
    with_profile: bool = False,
    **options: Unpack[FeatureCall],
) -> FeatureResult:
    """Search with a model of a family's chemistry.

    `members` is a file of proteins, aligned or not, its text, or an iterable of them; or else a saved model's
    file, or the `model` of an earlier result.
    """
    training = FeatureSettings(topology=topology, adaptation=adaptation)
    call = Call(options, FeatureCall)
    return call.result(Features(call.options, training, with_profile), _family(members), database)


def _family(members: Queries | FeatureModel) -> Any:
    if isinstance(members, FeatureModel):
        return members
    if isinstance(members, str) and "\n" in members:
        families = list(FamilyReader()(Source([members.encode("utf-8", "replace")], "members")))
    elif isinstance(members, str | os.PathLike):
        with open_source(members) as source:
            families = list(FamilyReader()(source))
    else:
        queries = list(Reading().many(members))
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
    **options: Unpack[TileCall],
) -> Iterator[TileResult]:
    """Each protein as a chain of elements from known structures, in order.

    `structures` is a PDB or mmCIF file or a folder of them, ss.txt, or FASTA with `secondary_structure`.
    """
    states = None if secondary_structure is None else os.fspath(secondary_structure)
    call = Call(options, TileCall)
    return call.results(Tiling(call.options, states), proteins, structures)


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
    **options: Unpack[MakedbCall],
) -> Database:
    """Pack the database `source` into the file `output`, as `hypsi makedb` does, and open the result."""
    call = Call(options, MakedbCall)
    packing = Packing(
        cluster=cluster,
        cluster_table=cluster_table,
        word_index=word_index,
        embeddings=embeddings,
        reuse=[reuse] if isinstance(reuse, str | os.PathLike) else list(reuse),
        scheduler=scheduler,
        options=call.options,
    )
    make_database(os.fspath(source), os.fspath(output), packing, call.report)
    call.report(1)
    return Database.open(output)


def build_profile(query: Queries, **options: Unpack[ProfileCall]) -> Profile:
    """The profile that a search with this query would start from, as `hypsi profile build` makes it.

    It also reads a profile from a file of any format, such as an HMM or a PSSM.
    """
    call = Call(options, ProfileCall)
    return start_profile(call.reading.one(query), call.options)
