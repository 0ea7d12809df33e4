"""The pass over the database. A group of queries shares each block, and no query notices the others."""

import copy
import functools
import threading
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, Protocol

import numpy as np

from hypsi.core.options import thread_count
from hypsi.core.progress import Progress
from hypsi.core.targets import StatedSize, Targets, arrays_of, stated_size_of
from hypsi.core.threads import ordered_map
from hypsi.db.batches import Batch, Gathered
from hypsi.db.blocks import Block, Loader, Size, Store, Tally
from hypsi.db.database import is_counted, search_store, store_of
from hypsi.engine.search import Candidates, Search
from hypsi.seeding.select import needs_every_member
from hypsi.simd.jit import read_only
from hypsi.stats.evalue import SearchSpace, space_for

# A piece of work takes some tens of milliseconds, which keeps Python's share small and Ctrl-C prompt.
_CELLS_A_PIECE = 2_000_000_000
_FEWEST_RESIDUES_A_PIECE = 20_000
_PIECES_A_THREAD = 4
# Candidates that had to be copied move to a temporary file past this size.
_COPY_BYTES = 32 << 20
# Takes positions in the database, and gives targets that hold those sequences, and their places there.
_Holder = Callable[[np.ndarray], tuple[Targets, np.ndarray]]


class BlockStage(Protocol):
    """A stage that runs on each block as it is read. Threads share it.

    A first pass does not know the database's size yet. So `run` is told of a smaller search space, which only
    lets more through, and `keeps` decides afterwards. `indexed` is the search space, if it has a word index.
    """

    def __init__(self, search: Search, indexed: SearchSpace | None) -> None: ...

    def run(self, candidates: Candidates, space: SearchSpace, progress: Progress) -> Candidates: ...

    def keeps(self, candidates: Candidates, space: SearchSpace) -> np.ndarray: ...


class Survivors(NamedTuple):
    """What a query keeps of a block. The indices count from the block's start, unless it knows its place."""

    indices: np.ndarray
    filter_scores: np.ndarray
    scores: np.ndarray

    def where(self, chosen: np.ndarray) -> "Survivors":
        return Survivors(*(column[chosen] for column in self))


class Passed(NamedTuple):
    """What a query keeps of the database, in its order. `fetch` gives some or all of them their letters."""

    survivors: Survivors
    fetch: Callable[[Survivors], Candidates]
    space: SearchSpace


class BlockResult(NamedTuple):
    """For each query. If the block cannot be read again, `copy` has its sequences at `copied`."""

    survivors: list[Survivors]
    copied: np.ndarray | None = None
    copy: Batch | None = None


_NO_SURVIVORS = Survivors(np.empty(0, np.int64), np.empty(0), np.empty(0))


@dataclass(frozen=True)
class Pass:
    """All that the work on a block depends on. It can be sent to another machine."""

    searches: Sequence[Search]
    stages: Sequence[type[BlockStage]]
    stated: StatedSize
    size: Size | None
    counts: bool
    every_member: bool
    has_words: bool

    def prepared(self, progress: Progress, threads: int) -> list[list[BlockStage]]:
        """Each query's stages."""

        def stages_of(search: Search) -> list[BlockStage]:
            indexed = (
                space_for(search.options, self.stated, *self.size) if self.size and self.has_words else None
            )
            with progress.timing("calibration"):
                return [stage(search, indexed) for stage in self.stages]

        return list(ordered_map(stages_of, self.searches, min(threads, len(self.searches))))

    def visits(
        self,
        store: Store,
        prepared: list[list[BlockStage]],
        progress: Progress,
        threads: int,
        numbers: range | None = None,
    ) -> Iterator[tuple[Tally, BlockResult]]:
        """For these blocks, or for all."""
        lock, seen, loaded = threading.Lock(), Size(0, 0), 0

        def visit(load: Loader) -> tuple[Tally, BlockResult]:
            nonlocal seen, loaded
            block = load()
            tally, everything, survivors = store.tally(block, in_full=self.counts), _all_of(block), []
            with lock:
                seen = Size(seen.sequences + tally.size.sequences, seen.residues + tally.size.residues)
                size, loaded = self.size or seen, loaded + 1
            for search, stages in zip(self.searches, prepared, strict=True):
                candidates, space = everything, space_for(search.options, self.stated, *size)
                for stage in stages:
                    candidates = stage.run(candidates, space, progress)
                survivors.append(Survivors(candidates.indices, candidates.filter_scores, candidates.scores))
                progress.report(store.share_read(loaded))
            if store.at_hand is not None:
                return tally, BlockResult(survivors)
            copied = np.unique(np.concatenate([each.indices for each in survivors]))
            return tally, BlockResult(survivors, copied, store.copy(block, copied))

        return ordered_map(visit, store.loaders(numbers), min(threads, store.block_count or threads))

    def lightened(self) -> "Pass":
        """Without the rows of the profiles, which are most of their size and play no part here."""
        searches = [search._replace(profile=copy.copy(search.profile)) for search in self.searches]
        for profile, *_ in searches:
            vars(profile).update(msa=profile.msa and profile.msa.with_rows([0]))
        return replace(self, searches=searches)

    def part(
        self, targets: Targets, numbers: range, progress: Progress, threads: int
    ) -> list[tuple[Tally, BlockResult]]:
        """One machine's share."""
        store = search_store(targets, every_member=self.every_member)
        return list(self.visits(store, self.prepared(progress, threads), progress, threads, numbers))


def database_pass(
    searches: Sequence[Search], targets: Targets, stages: Sequence[type[BlockStage]], progress: Progress
) -> dict[int, Passed]:
    """For each query's place, what all `stages` left.

    It reads the database once. A clustered one is read once more, in full, if some queries need every member.
    """
    passed: dict[int, Passed] = {}
    is_clustered = search_store(targets).is_clustered
    kinds = [is_clustered and needs_every_member(search.profile) for search in searches]
    for every_member in sorted(set(kinds)):
        places = [place for place, kind in enumerate(kinds) if kind == every_member]
        found = _one_pass([searches[place] for place in places], targets, stages, every_member, progress)
        passed |= dict(zip(places, found, strict=True))
    return passed


def _one_pass(
    searches: Sequence[Search],
    targets: Targets,
    stages: Sequence[type[BlockStage]],
    every_member: bool,
    progress: Progress,
) -> Iterator[Passed]:
    threads, has_words = thread_count(searches[0].options.threads), search_store(targets).has_words
    store = search_store(targets, _piece_size(searches, targets, threads), every_member=every_member)
    counts = store.fingerprint is None
    work = Pass(searches, stages, stated_size_of(targets), store.size, counts, every_member, has_words)
    prepared, stored = work.prepared(progress, threads), store_of(targets)
    if stored is not None and stored.spread is not None and store.is_on_disk:
        visits = stored.spread(work, store.block_count or 0, progress)
    else:
        visits = work.visits(store, prepared, progress, threads)
    survivors, holder_of = _gathered(store, work, visits)
    fetch = functools.partial(_fetched, holder_of)
    for search, own, own_stages in zip(searches, survivors, prepared, strict=True):
        assert store.size is not None
        own, space = own.where(np.argsort(own.indices)), space_for(search.options, work.stated, *store.size)
        for stage in own_stages if work.size is None else ():
            own = own.where(stage.keeps(fetch(own), space))
        yield Passed(own, fetch, space)


def _fetched(holder_of: _Holder, survivors: Survivors) -> Candidates:
    holder, places = holder_of(survivors.indices)
    residues, offsets = arrays_of(holder)
    spans = offsets[places].astype(np.int64), offsets[places + 1].astype(np.int64)
    return Candidates(holder, read_only(residues), survivors.indices, places, *spans, *survivors[1:])


def _all_of(block: Block) -> Candidates:
    residues, offsets = map(read_only, arrays_of(block))
    places, unscored = np.arange(len(block)), np.zeros(len(block))
    indices = places + (block.first or 0)
    return Candidates(block, residues, indices, places, offsets[:-1], offsets[1:], unscored, unscored)


def _gathered(
    store: Store, work: Pass, visits: Iterator[tuple[Tally, BlockResult]]
) -> tuple[list[Survivors], _Holder]:
    """Each query's survivors, and the way to their letters."""
    parts = [[_NO_SURVIVORS] for _ in work.searches]
    copies = Gathered(memory_bytes=_COPY_BYTES)
    for first, found in store.counted(visits, in_full=work.counts):
        if found.copy is not None:
            copies.add(found.copy)
        for part, own in zip(parts, found.survivors, strict=True):
            if len(own.indices):
                part.append(own if found.copy is None else own._replace(indices=first + own.indices))
    survivors = [Survivors(*map(np.concatenate, zip(*part, strict=True))) for part in parts]
    if store.at_hand is not None:
        return survivors, store.fetch
    held = np.unique(np.concatenate([each.indices for each in survivors]))
    holder = store.named(copies, lambda place: int(held[place]))
    return survivors, lambda indices: (holder, held.searchsorted(indices))


def _piece_size(searches: Sequence[Search], targets: Targets, threads: int) -> int:
    """In residues, for targets that are in memory."""
    size = _CELLS_A_PIECE // max(200, *(len(search.profile) for search in searches))
    if threads > 1 and is_counted(targets):
        size = min(size, targets.residue_count // (_PIECES_A_THREAD * threads))
    return max(size, _FEWEST_RESIDUES_A_PIECE)
