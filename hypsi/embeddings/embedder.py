"""From sequences to embeddings, by the language model and the head."""

import itertools
import logging
import os
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from hypsi.core.alphabet import decode
from hypsi.core.errors import InputError
from hypsi.core.options import DEFAULT_MODEL, Options, thread_count
from hypsi.core.threads import ordered_map
from hypsi.core.time_left import duration
from hypsi.embeddings.cache import EmbeddingCache
from hypsi.embeddings.embedding import Embedding
from hypsi.embeddings.head import shipped_head
from hypsi.profile.language.device import chosen_device
from hypsi.profile.language.reading import LanguageModel, load_model
from hypsi.profile.language.weights import shape_of

# On one AVX2 core, by `benchmarks/model.py`. It serves only to announce how long a wait will be.
_RESIDUES_A_SECOND = 450
# A group of sequences is the work that one thread or worker takes at a time, and that a kill can lose.
_GROUP_ON_CPU, _GROUP_ON_DEVICE = 2000, 64_000


@dataclass(frozen=True)
class Embedder:
    """Sequences are given as their residues' codes. The model is loaded only once it is needed."""

    model: str = DEFAULT_MODEL
    device: str | None = None
    threads: int | None = None

    @classmethod
    def of(cls, options: Options) -> "Embedder":
        return cls(os.fspath(options.model or DEFAULT_MODEL), options.device, options.threads)

    def load(self) -> LanguageModel:
        """Refuses any model but the head's."""
        head = shipped_head()
        if shape_of(self.model)[0] >= max(head.layers):
            model = load_model(self.model, self.device)
            if model.digest == head.weights:
                return model
        raise InputError(f"--embeddings needs the model {head.model}, and this is another", self.model)

    @property
    def is_on_cpu(self) -> bool:
        return chosen_device(self.device) == "cpu"

    @property
    def cache(self) -> EmbeddingCache:
        """Another device rounds differently, and a result must not depend on what ran before."""
        return EmbeddingCache(f"{shipped_head().digest}-{'cpu' if self.is_on_cpu else 'torch'}")

    def embed_query(self, codes: np.ndarray) -> Embedding:
        """If this thread then builds the query's profile, the prior reuses the model's reading."""
        model, head = self.load(), shipped_head()
        if (embedding := self.cache.get(codes)) is None:
            layers = (*head.layers, model.shape[0])
            embedding = head.embed(
                model.read_query(decode(codes), layers, thread_count(self.threads))[0][:-1]
            )
            self.cache.put(codes, embedding)
        return embedding

    def embed_with_cache(
        self, sequences: Sequence[np.ndarray], what: str, report: Callable[[float], None] = lambda done: None
    ) -> list[Embedding]:
        """If the model has to read some, the log says so, calls them `what`, and says for how long."""
        cache = self.cache
        found = {codes.tobytes(): cache.get(codes) for codes in sequences}
        missing = [np.frombuffer(letters, np.uint8) for letters, known in found.items() if known is None]
        if missing:
            total, done = sum(map(len, missing)), 0
            logging.getLogger("hypsi").info("%s", self.announcement(len(missing), total, what))
            for codes, embedding in zip(missing, self.embed(missing), strict=True):
                cache.put(codes, embedding)
                found[codes.tobytes()], done = embedding, done + len(codes)
                report(done / total)
        return [each for codes in sequences if (each := found[codes.tobytes()])]

    def announcement(self, count: int, residues: int, what: str) -> str:
        said = f"the language model reads {count:,} {what} ({residues:,} residues)"
        seconds = residues / _RESIDUES_A_SECOND / thread_count(self.threads)
        return f"{said}, which takes about {duration(seconds)}" if self.is_on_cpu else said

    def embed(self, sequences: Iterable[np.ndarray]) -> Iterator[Embedding]:
        """In order, and in bounded memory."""
        model, head, threads = self.load(), shipped_head(), thread_count(self.threads)
        groups = self.groups(sequences)
        first = list(itertools.islice(groups, 2 * threads))
        # Threads take a group each if there are enough. Otherwise they share the work of every group.
        at_once = threads if len(first) == 2 * threads and self.is_on_cpu else 1

        def embed_group(group: list[np.ndarray]) -> list[Embedding]:
            readings = model.read(map(decode, group), head.layers, threads // at_once)
            return list(ordered_map(lambda each: head.embed(each.states), readings, threads // at_once))

        for embeddings in ordered_map(embed_group, itertools.chain(first, groups), at_once):
            yield from embeddings

    def groups(self, sequences: Iterable[np.ndarray]) -> Iterator[list[np.ndarray]]:
        group, size = [], 0
        for codes in sequences:
            group.append(codes)
            size += len(codes)
            if size >= (_GROUP_ON_CPU if self.device in (None, "cpu") else _GROUP_ON_DEVICE):
                yield group
                group, size = [], 0
        if group:
            yield group
