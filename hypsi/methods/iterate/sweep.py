"""The pass over the database. A group of queries shares each block, and no query notices the others."""

import copy
import threading
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from hypsi.core.options import Options, thread_count
from hypsi.core.progress import Progress
from hypsi.core.targets import StatedSize, Targets, stated_size_of
from hypsi.core.threads import ordered_map
from hypsi.db.batches import Batch, Gathered
from hypsi.db.blocks import Loader, Size, Store, Tally
from hypsi.db.database import is_counted, search_store, store_of
from hypsi.methods.iterate.sieve import NOTHING, Sieve, Sifted
from hypsi.profile.model import Profile
from hypsi.stats.evalue import space_for

# A piece of work takes some tens of milliseconds, which keeps Python's share small and Ctrl-C prompt.
_CELLS_A_PIECE = 2_000_000_000
_FEWEST_RESIDUES_A_PIECE = 20_000
_PIECES_A_THREAD = 4
# Candidates that had to be copied move to a temporary file past this size.
_COPY_BYTES = 32 << 20


class Search(NamedTuple):
    """One query's round. `share` fixes the filter's pass rate. See listing.py for `shortlists`."""

    profile: Profile
    options: Options
    share: float | None = None
    shortlists: bool = False


class Candidates(NamedTuple):
    """The targets that may yet be hits, in database order, with their uncorrected scores.

    Candidate n is `targets[places[n]]`, and has the position `indices[n]` in the database.
    `log_trials[n]` turns a count in that target into an E-value. With `ranks`, nothing is scored yet.
    """

    targets: Targets
    places: np.ndarray
    indices: np.ndarray
    scores: np.ndarray
    log_trials: np.ndarray
    ranks: np.ndarray | None = None


class Yield(NamedTuple):
    """Of one block, for each query. Where the block is not kept, `copy` has its sequences at `copied`."""

    sifted: list[Sifted]
    copied: np.ndarray | None = None
    copy: Batch | None = None


@dataclass(frozen=True)
class Pass:
    """All that the work on a block depends on. It can be sent to another machine."""

    searches: Sequence[Search]
    stated: StatedSize
    size: Size | None
    counts: bool

    def sieves(self, store: Store, progress: Progress, threads: int) -> list[Sieve]:
        def sieve(search: Search) -> Sieve:
            space = self.size and space_for(search.options, self.stated, *self.size)
            return Sieve(*search, space if store.has_words else None, progress)

        return list(ordered_map(sieve, self.searches, min(threads, len(self.searches))))

    def visits(
        self,
        store: Store,
        sieves: list[Sieve],
        progress: Progress,
        threads: int,
        numbers: range | None = None,
    ) -> Iterator[tuple[Tally, Yield]]:
        """For these blocks, or for all."""
        lock, seen, loaded = threading.Lock(), Size(0, 0), 0

        def visit(load: Loader) -> tuple[Tally, Yield]:
            nonlocal seen, loaded
            block = load()
            tally = store.tally(block, in_full=self.counts)
            with lock:
                seen = Size(seen.sequences + tally.size.sequences, seen.residues + tally.size.residues)
                size, loaded = self.size or seen, loaded + 1
            sifted = []
            for search, sieve in zip(self.searches, sieves, strict=True):
                sifted.append(sieve.sift(block, space_for(search.options, self.stated, *size)))
                progress.report(store.share_read(loaded))
            if store.at_hand is not None:
                return tally, Yield(sifted)
            copied = np.unique(np.concatenate([each.places for each in sifted]))
            return tally, Yield(sifted, copied, store.copy(block, copied))

        return ordered_map(visit, store.loaders(numbers), min(threads, store.block_count or threads))

    def lightened(self) -> "Pass":
        """Without the rows of the profiles, which are most of their size and play no part here."""
        searches = [search._replace(profile=copy.copy(search.profile)) for search in self.searches]
        for search in searches:
            vars(search.profile).update(msa=None, knowledge=None)
        return replace(self, searches=searches)

    def part(
        self, targets: Targets, numbers: range, progress: Progress, threads: int
    ) -> list[tuple[Tally, Yield]]:
        """One machine's share."""
        store = search_store(targets)
        return list(self.visits(store, self.sieves(store, progress, threads), progress, threads, numbers))


def sweep(
    profile: Profile, targets: Targets, options: Options, progress: Progress, share: float | None = None
) -> Candidates:
    """`share` fixes the filter's pass rate."""
    return shared_sweep([Search(profile, options, share)], targets, progress, thread_count(options.threads))[
        0
    ]


def shared_sweep(
    searches: Sequence[Search], targets: Targets, progress: Progress, threads: int
) -> list[Candidates]:
    """Reads the database once."""
    store = search_store(targets, _piece_size(searches, targets, threads))
    work = Pass(searches, stated_size_of(targets), store.size, store.fingerprint is None)
    sieves, stored = work.sieves(store, progress, threads), store_of(targets)
    if stored is not None and stored.spread is not None and store.is_on_disk:
        visits = stored.spread(work, store.block_count or 0, progress)
    else:
        visits = work.visits(store, sieves, progress, threads)

    parts: list[list[Sifted]] = [[NOTHING] for _ in searches]
    copies, positions = Gathered(memory_bytes=_COPY_BYTES), [NOTHING.places]
    for first, found in store.counted(visits, in_full=work.counts):
        if found.copy is not None:
            copies.add(found.copy)
            positions.append(first + found.copied)
        for part, sifted in zip(parts, found.sifted, strict=True):
            if len(sifted.places):
                part.append(sifted if found.copy is None else sifted._replace(places=first + sifted.places))
    copied = np.concatenate(positions)
    holder = store.named(copies, lambda place: int(copied[place])) if store.at_hand is None else store.at_hand

    def candidates(search: Search, sieve: Sieve, part: list[Sifted]) -> Candidates:
        assert store.size is not None
        sifted, space = (
            Sifted(*map(np.concatenate, zip(*part, strict=True))),
            space_for(search.options, work.stated, *store.size),
        )
        part.clear()
        if work.size is None:
            sifted = sifted.at(sieve.settled(sifted, space))
        sifted = sifted.at(np.argsort(sifted.places, kind="stable"))
        places = copied.searchsorted(sifted.places) if store.at_hand is None else sifted.places
        trials, ranks = space.log_trials(sifted.lengths), sifted.marks if sieve.ranker else None
        return Candidates(holder, places, sifted.places, sifted.scores, trials, ranks)

    return list(map(candidates, searches, sieves, parts))


def _piece_size(searches: Sequence[Search], targets: Targets, threads: int) -> int:
    """In residues, for targets that are in memory."""
    size = _CELLS_A_PIECE // max(200, *(len(search.profile) for search in searches))
    if threads > 1 and is_counted(targets):
        size = min(size, targets.residue_count // (_PIECES_A_THREAD * threads))
    return max(size, _FEWEST_RESIDUES_A_PIECE)
