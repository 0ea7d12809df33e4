"""Queries that are families, or that are read by the language model, against every family of a library."""

import hashlib
import itertools
import logging
import math
from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from hypsi.core.hits import Hit
from hypsi.core.msa import Msa
from hypsi.core.options import DEFAULT_INCLUSION_EVALUE, Options, thread_count
from hypsi.core.progress import Progress
from hypsi.core.sequence import Protein
from hypsi.core.threads import ordered_map
from hypsi.core.time_left import TimeLeft
from hypsi.embeddings import evidence
from hypsi.embeddings.embedder import Embedder
from hypsi.embeddings.embedding import Embeddings
from hypsi.embeddings.scoring import alignment_scores
from hypsi.embeddings.weights import columns_of
from hypsi.io.queries import Query, id_of
from hypsi.methods.scan import cache
from hypsi.methods.scan.families.columns import EXACT_BELOW, Lanes
from hypsi.methods.scan.families.family import Family, families_of
from hypsi.methods.scan.families.pair import Pair
from hypsi.methods.scan.families.significance import log_chances, standard_scores
from hypsi.methods.scan.library import Library
from hypsi.methods.scan.result import FamilyHit
from hypsi.profile.build import profile_from_msa, profile_from_sequence, with_options
from hypsi.profile.model import Profile
from hypsi.profile.recipe import choose_recipe

# This many families are in memory at a time. More would fill the lanes little better.
_PART_FAMILIES = 512
# Keeps the rounding of the first scores from deciding a hit, in nats.
_SLACK = 0.01


def find_families(
    queries: Sequence[Query],
    library: Library,
    options: Options,
    embedder: Embedder | None,
    progress: Progress,
) -> list[tuple[Protein, list[FamilyHit]]]:
    """For each query: the sequence that stands for it in reports, and its hits."""
    threads, count = thread_count(options.threads), len(library)
    profiles = list(ordered_map(lambda query: _profile_of(query, options), queries, threads))
    prepared = families_of(profiles, embedder, "queries", threads)
    found: list[list[FamilyHit]] = [[] for _ in queries]
    for number, families in enumerate(_parts(library, embedder, threads)):
        part = _Part(library, number * _PART_FAMILIES, families, math.log(options.evalue))
        for done, hits in enumerate(
            ordered_map(part.hits, zip(prepared, map(id_of, queries), strict=True), threads)
        ):
            found[done] += hits
            progress.report((part.first + len(families) * (done + 1) / len(queries)) / count)
    proteins = (
        query if isinstance(query, Protein) else Protein(profile.id, profile.description, profile.sequence)
        for query, profile in zip(queries, profiles, strict=True)
    )
    return list(zip(proteins, found, strict=True))


def _profile_of(query: Query, options: Options) -> Profile:
    if isinstance(query, Profile):
        return with_options(query, options)
    if isinstance(query, Msa):
        return profile_from_msa(query.on_master_columns(), choose_recipe(options))
    return profile_from_sequence(query, choose_recipe(options))


def _parts(library: Library, embedder: Embedder | None, threads: int) -> Iterable[list[Family]]:
    """The library's families, from the cache if they have been prepared before."""

    def prepare() -> Iterator[list[Family]]:
        logging.getLogger("hypsi").info("preparing %s for comparison with families", library.name)
        members, time_left = iter(library), TimeLeft("preparing", len(library), "families")
        while profiles := [member.family.profile() for member in itertools.islice(members, _PART_FAMILIES)]:
            yield families_of(profiles, embedder, "families", threads)
            time_left.advance(len(profiles))

    if not library.entries:
        return prepare()
    settings = "families", library.entries, embedder and embedder.is_on_cpu
    entry = library.entries[0].with_name(hashlib.sha256(ascii(settings).encode()).hexdigest()[:32])
    return cache.load(entry) or cache.save(entry, prepare()) or prepare()


class _Part:
    """Neighbouring families of the library, from its number `first`."""

    def __init__(self, library: Library, first: int, families: list[Family], log_evalue: float) -> None:
        self.first, self._library, self._families, self._log_evalue = first, library, families, log_evalue
        self._log_count = math.log(len(library))
        self._lanes = Lanes.of([family.vectors for family in families])
        self._calibration = np.array([(family.median, family.spread) for family in families]).T
        self._embeddings = Embeddings.of([family.embedding for family in families if family.embedding])

    def hits(self, named_query: tuple[Family, str]) -> list[FamilyHit]:
        (query, query_id), found = named_query, []
        for number in self._candidates(query):
            member = self._library.member(self.first + number)
            pair = Pair(query, self._families[number], member.family.id, self._log_count)
            if domains := pair.domains(self._log_evalue):
                included = domains[0].evalue <= DEFAULT_INCLUSION_EVALUE
                hit = Hit(id="", description="", index=0, length=0, domains=tuple(domains), included=included)
                found.append(self._library.hit_of(member, hit, query_id))
        return found

    def _candidates(self, query: Family) -> list[int]:
        """Those that could pass. Aligning can only lower a score, unless it was beyond the kernel's range."""
        scores, by_embedding = self._lanes.scores(query.vectors), None
        if query.embedding:
            stored = self._embeddings
            raw = alignment_scores(
                columns_of(query.embedding.codes), stored.codes, stored.offsets[:-1], stored.offsets[1:]
            )
            by_embedding = evidence.standard_scores(query.embedding.calibration, stored.calibration, raw)
        bounds = (
            log_chances(standard_scores(scores, query, *self._calibration), by_embedding) + self._log_count
        )
        return np.flatnonzero((bounds <= self._log_evalue + _SLACK) | (scores >= EXACT_BELOW)).tolist()
