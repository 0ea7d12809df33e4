"""One query's round, after the ordinary search: choose targets, compare embeddings, and rank again.

A domain that the profile is sure of stands as it is, and embeddings look only beside it. Here a record's
`target` is a position in the database.
"""

import math
from collections.abc import Callable

import numpy as np

from hypsi.core.alphabet import encode
from hypsi.core.options import Options, thread_count
from hypsi.core.progress import Progress
from hypsi.core.targets import Targets, arrays_of
from hypsi.core.threads import ordered_map
from hypsi.db.embedded import StoredEmbeddings, embeddings_of
from hypsi.embeddings import tuning
from hypsi.embeddings.domains import Aligner, find_domains
from hypsi.embeddings.embedder import Embedder
from hypsi.embeddings.embedding import Embeddings
from hypsi.embeddings.members import borrowed
from hypsi.engine import Candidates, Domains, Hits, Round, joined, rank
from hypsi.methods.embedded.choice import filtered
from hypsi.methods.embedded.overlaps import open_spans, without_overlaps
from hypsi.methods.embedded.profile_evidence import SpanScorer, nats_of
from hypsi.simd.jit import read_only

# A piece of work has about five megabytes of codes.
_TARGETS_A_PIECE = 1024


def doubtful_evalue(options: Options) -> float:
    """The profile's hits are compared up to this E-value, whatever the filter of regions says."""
    return tuning.DOUBTFUL_EVALUE_A_CANDIDATE * options.embedding_candidates


class Comparison:
    """Finds the hits up to `evalue`."""

    def __init__(self, found: Round, evalue: float, progress: Progress) -> None:
        self._score, self._candidates, self._progress = found.score, found.candidates, progress
        self._options, self._evalue = found.score.search.options, evalue
        self._embedder, self._threads = Embedder.of(self._options), thread_count(self._options.threads)
        self._query = self._embedder.embed_query(encode(found.score.search.profile.sequence))
        self._aligner, records = Aligner(self._query), found.domains.records.copy()
        nats = nats_of(found.score, found.candidates.lengths[records["target"]], records["score"])
        records["target"] = found.candidates.indices[records["target"]]
        self._of_profile, self._is_sure = Domains(records, found.domains.steps), nats >= tuning.SURE_NATS
        self._listed = found.hits.cut(doubtful_evalue(self._options), None)
        self._doubtful = self._listed.where(~np.isin(self._listed.indices, records["target"][self._is_sure]))

    def hits(self, targets: Targets) -> Hits:
        if (stored := embeddings_of(targets)) is None:
            compared, domains = self._read_on_the_spot()
        else:
            compared, domains = self._from_database(stored)
        records = self._of_profile.records
        # A doubtful domain now stands beside a second, better informed try.
        records["score"][~self._is_sure & np.isin(records["target"], compared)] -= tuning.PROFILE_TRY_COST
        records, steps = without_overlaps(joined([self._of_profile, domains]))
        positions, records["target"] = np.unique(records["target"], return_inverse=True)
        candidates = self._known(positions) if stored is None else _fetched(stored, positions)
        return rank(self._score, candidates, Domains(records, steps), self._evalue, self._progress)

    def _read_on_the_spot(self) -> tuple[np.ndarray, Domains]:
        """The best of the hits that are not significant by themselves."""
        is_open = self._doubtful.log_evalues > math.log(tuning.SIGNIFICANT_EVALUE)
        chosen = self._known(
            np.sort(self._doubtful.indices[is_open][: int(self._options.embedding_candidates)])
        )
        what = f"doubtful hits of {self._score.search.profile.id}"
        with self._progress.timing("model", len(chosen.indices)):
            embeddings = Embeddings.of(self._embedder.embed_with_cache(_letters(chosen), what))
        return chosen.indices, self._compare(chosen, embeddings, self._evalue)

    def _from_database(self, stored: StoredEmbeddings) -> tuple[np.ndarray, Domains]:
        packed, target_count = stored.packed, self._score.evalues.space.target_count
        with self._progress.timing("regions", stored.count) as stage:
            numbers = filtered(self._query, stored, target_count, self._threads)
            stage.passed = len(numbers)
        positions = packed.filtered_positions(
            np.union1d(numbers, packed.filtered_numbers(self._listed.indices))
        )
        evalue = max(self._evalue, tuning.MEMBERS_FROM_EVALUE * packed.is_clustered)
        domains = self._in_pieces(stored, np.sort(positions), evalue, _own_embeddings)
        if not packed.is_clustered:
            return positions, domains
        found = _fetched(stored, np.unique(domains.records["target"]))
        lengths = found.lengths[found.indices.searchsorted(domains.records["target"])]
        is_near = domains.records["score"] >= self._score.evalues.score_at(
            lengths, tuning.MEMBERS_FROM_EVALUE
        )
        members = packed.members_of(packed.filtered_numbers(np.unique(domains.records["target"][is_near])))
        sure = self._of_profile.records["target"][self._is_sure]
        members = np.setdiff1d(np.union1d(members, self._doubtful.indices), np.union1d(positions, sure))
        of_members = self._in_pieces(stored, members, self._evalue, _borrowed_embeddings)
        return np.union1d(positions, members), joined([domains, of_members])

    def _in_pieces(
        self,
        stored: StoredEmbeddings,
        positions: np.ndarray,
        evalue: float,
        embeddings_for: Callable[[StoredEmbeddings, Candidates], Embeddings],
    ) -> Domains:
        def compare(first: int) -> Domains:
            chosen = _fetched(stored, positions[first : first + _TARGETS_A_PIECE])
            return self._compare(chosen, embeddings_for(stored, chosen), evalue)

        return joined(list(ordered_map(compare, range(0, len(positions), _TARGETS_A_PIECE), self._threads)))

    def _compare(self, chosen: Candidates, embeddings: Embeddings, evalue: float) -> Domains:
        """A domain gets the score at which the profile alone would have its E-value."""
        evalues, lengths = self._score.evalues, chosen.lengths
        with self._progress.timing("embeddings", len(lengths)) as stage:
            least = evalues.space.log_trials(lengths) - math.log(evalue)
            further = nats_of(self._score, lengths, evalues.further_domain_score(lengths))
            spans = open_spans(chosen, self._of_profile.records[self._is_sure], least, further)
            scorer = SpanScorer(self._score, chosen)
            records, steps = find_domains(self._aligner, embeddings, spans, scorer, further)
            records["score"] = evalues.score_of(lengths[records["target"]], -records["score"])
            records["target"] = chosen.indices[records["target"]]
            stage.passed = len(np.unique(records["target"]))
        return Domains(records, steps)

    def _known(self, positions: np.ndarray) -> Candidates:
        return self._candidates.where(self._candidates.indices.searchsorted(positions))


def _fetched(stored: StoredEmbeddings, positions: np.ndarray) -> Candidates:
    holder, places = stored.packed.fetch(positions)
    (residues, offsets), unscored = arrays_of(holder), np.zeros(len(positions))
    spans = offsets[places].astype(np.int64), offsets[places + 1].astype(np.int64)
    return Candidates(holder, read_only(residues), positions, places, *spans, unscored, unscored)


def _letters(chosen: Candidates) -> list[np.ndarray]:
    return [chosen.residues[start:end] for start, end in zip(chosen.starts, chosen.ends, strict=True)]


def _own_embeddings(stored: StoredEmbeddings, chosen: Candidates) -> Embeddings:
    return stored.take(stored.packed.filtered_numbers(chosen.indices))


def _borrowed_embeddings(stored: StoredEmbeddings, members: Candidates) -> Embeddings:
    packed = stored.packed
    positions = packed.filtered_positions(packed.filtered_numbers(members.indices))
    positions, lenders = np.unique(positions, return_inverse=True)
    representatives = _fetched(stored, positions)
    embeddings, letters = _own_embeddings(stored, representatives), _letters(representatives)
    pairs = zip(lenders.tolist(), _letters(members), strict=True)
    return Embeddings.of([borrowed(embeddings[lender], letters[lender], own) for lender, own in pairs])
