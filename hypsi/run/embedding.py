"""`makedb --embeddings`: each sequence's embedding comes from an older copy, a killed run, or the model."""

import contextlib
import os
import pickle
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from hypsi.core.errors import HypsiError, InputError, warn
from hypsi.core.targets import codes_of
from hypsi.core.time_left import TimeLeft
from hypsi.db.attachments import Draft
from hypsi.db.database import Database
from hypsi.db.embedded import StoredEmbeddings, embeddings_of, write_embeddings
from hypsi.db.embedding_journal import Journal, journal_for
from hypsi.embeddings.embedder import Embedder
from hypsi.embeddings.embedding import Embedding
from hypsi.embeddings.head import shipped_head
from hypsi.embeddings.records import key_of
from hypsi.io.recognition import is_packed
from hypsi.io.source import open_source
from hypsi.run.cluster import Workers, connect
from hypsi.run.console import log

# Sequences of an older copy are read this many at a time.
_STEP = 1024


@contextlib.contextmanager
def embedding_step(
    embedder: Embedder, source: str, output: str, reuse: Sequence[str], scheduler: str | None
) -> Iterator[Callable[[Draft], None]]:
    """Gives what `pack` must attach. All that can be checked is checked first, since packing takes long."""
    older = [*map(_named_copy, reuse), *filter(None, map(_copy_at_hand, dict.fromkeys((output, source))))]
    with contextlib.ExitStack() as stack:
        if scheduler is None:
            embedder.load()
        workers = Workers(stack.enter_context(connect(scheduler))) if scheduler else None
        journal = stack.enter_context(journal_for(output, shipped_head().digest))
        yield _Step(embedder, older, journal, workers)


def _named_copy(path: str) -> StoredEmbeddings:
    if (stored := embeddings_of(Database.open(path))) is None:
        raise InputError("this database has no embeddings to reuse", path)
    return stored


def _copy_at_hand(path: str) -> StoredEmbeddings | None:
    """Making a database again is the cure for one that is damaged or outdated, so that is no error here."""
    try:
        if path == "-" or not os.path.isfile(path):
            return None
        with open_source(path) as source:
            stored = embeddings_of(Database.open(path)) if is_packed(source.head) else None
        if stored:
            stored.packed.check_all()
        return stored
    except InputError as error:
        warn(f"no embeddings are reused from {str(error).partition('; ')[0]}")
        return None


@dataclass(frozen=True)
class _Step:
    embedder: Embedder
    older: list[StoredEmbeddings]
    journal: Journal
    workers: Workers | None

    def __call__(self, draft: Draft) -> None:
        targets, places = draft.targets, _places_in(self.older)
        keys = [key_of(codes_of(targets, number)) for number in range(len(targets))]
        if reused := sum(key in places for key in keys):
            log.info("reusing the embeddings of %s unchanged sequences", f"{reused:,}")
        if resumed := sum(key in self.journal and key not in places for key in keys):
            log.info("resuming: %s sequences were read by an earlier run", f"{resumed:,}")
        missing = {key: n for n, key in enumerate(keys) if key not in places and key not in self.journal}
        if missing:
            residues = sum(len(codes_of(targets, number)) for number in missing.values())
            embeddings = self._read(
                (np.array(codes_of(targets, n)) for n in missing.values()), len(missing), residues
            )
            time_left = TimeLeft("embedding", residues, "residues")
            for key, embedding in zip(missing, embeddings, strict=True):
                self.journal.add(key, embedding)
                time_left.advance(len(embedding.codes))

        def known(key: bytes) -> Embedding:
            if key not in places:
                return self.journal[key]
            copy, number = places[key]
            return copy.take(np.array([number]))[0]

        write_embeddings(draft, lambda: map(known, keys))

    def _read(self, sequences: Iterable[np.ndarray], count: int, residues: int) -> Iterator[Embedding]:
        if self.workers is None:
            log.info("%s", self.embedder.announcement(count, residues, "sequences"))
            yield from self.embedder.embed(sequences)
            return
        log.info(
            "the workers' language model reads %s sequences (%s residues)", f"{count:,}", f"{residues:,}"
        )
        self.workers.await_one()
        # Workers start in other folders.
        model = self.embedder.model
        model = os.path.abspath(model) if os.path.exists(model) else model
        embedder = replace(self.embedder, model=model, threads=self.embedder.threads or 1)
        for embeddings in self.workers.results(
            _Task(embedder, group) for group in embedder.groups(sequences)
        ):
            yield from embeddings


def _places_in(copies: list[StoredEmbeddings]) -> dict[bytes, tuple[StoredEmbeddings, int]]:
    """For each sequence's key, a copy that has it, and its number there."""
    places = {}
    for copy in copies:
        for first in range(0, copy.count, _STEP):
            residues, offsets = copy.packed.filtered.between(first, min(first + _STEP, copy.count))
            for number, codes in enumerate(np.split(residues, offsets[1:-1]), first):
                places[key_of(codes)] = copy, number
    return places


@dataclass(frozen=True)
class _Task:
    """Unpickling it does the work, as with `worker.Task`."""

    embedder: Embedder
    group: list[np.ndarray]

    def __reduce__(self) -> tuple[Any, ...]:
        return _embed_on_worker, (self.embedder, self.group, shipped_head().digest)


def _embed_on_worker(embedder: Embedder, group: list[np.ndarray], head: str) -> bytes:
    if shipped_head().digest != head:
        raise HypsiError("a worker has another version of hypsi, whose embeddings would not match")
    return pickle.dumps(list(embedder.embed(group)), pickle.HIGHEST_PROTOCOL)
