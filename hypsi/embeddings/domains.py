"""The domains that embeddings find in a set of targets: score a span, align it, and go on to either side."""

from typing import NamedTuple, Protocol

import numpy as np
import xxhash

from hypsi.align.steps import DELETED, INSERTED, RECORD
from hypsi.embeddings import tuning
from hypsi.embeddings.embedding import Embedding, Embeddings
from hypsi.embeddings.evidence import embedding_evidence, profile_nats_for, shipped_fit, with_profile
from hypsi.embeddings.posterior import best_path, posteriors
from hypsi.embeddings.regions import likeness_in_spans
from hypsi.embeddings.scoring import alignment_scores
from hypsi.embeddings.weights import Columns, columns_of, pair_weights

# A part of the target with this number. A domain in it counts if it has from `least` nats, and is given at
# most `most`. Nats are -ln of the chance that one unrelated target does as well.
SPAN = np.dtype([("target", "i8"), ("start", "i8"), ("end", "i8"), ("least", "f8"), ("most", "f8")])
# A longer pair is aligned in its best tile of this size, which bounds the memory at 60 MB.
_TILE = 1500


class ProfileEvidence(Protocol):
    """What the query's profile says of the same targets. `weights` is letters by columns."""

    weights: np.ndarray

    def nats(self, spans: np.ndarray, least: np.ndarray) -> np.ndarray:
        """Those that cannot reach `least` may be given as 0."""

    def letters(self, target: int) -> np.ndarray: ...


class Found(NamedTuple):
    """Records and steps of align/steps.py. Each record's `score` is its nats."""

    records: np.ndarray
    steps: np.ndarray


class Aligner:
    """Aligns spans to one query's embedding. Copies of a span are aligned once, and threads may share it."""

    def __init__(self, query: Embedding) -> None:
        self.query, self.columns = query, columns_of(query.codes)
        self._paths: dict[bytes, tuple[int, int, np.ndarray]] = {}

    def path(
        self, profile: ProfileEvidence, targets: Embeddings, target: int, span: slice
    ) -> tuple[int, int, np.ndarray]:
        """The first residue and column, and the steps."""
        codes, letters = targets[target].codes[span], profile.letters(target)[span]
        if (key := xxhash.xxh3_128_digest(codes.tobytes() + letters.tobytes())) not in self._paths:
            residues, own = _best_tile(self.columns, codes)
            weights = pair_weights(self.columns.part(own), codes[residues])
            row, column, steps = best_path(posteriors(weights * profile.weights[letters[residues], own])[1])
            self._paths[key] = residues.start + row, own.start + column, steps
        row, column, steps = self._paths[key]
        return span.start + row, column, steps


def find_domains(
    aligner: Aligner, targets: Embeddings, spans: np.ndarray, profile: ProfileEvidence, further: np.ndarray
) -> Found:
    """They do not overlap on the target. `further` is the least nats of each target's later domains.

    A later domain never outranks the one beside which it was found, so a cutoff cannot change a list's start.
    """
    records, paths = [], [np.empty(0, np.uint8)]
    while len(spans):
        nats = np.minimum(_nats_of(spans, aligner, targets, profile), spans["most"])
        spans, nats = spans[nats >= spans["least"]], nats[nats >= spans["least"]]
        found, beside = np.zeros(len(spans), RECORD), np.repeat(spans, 2)
        found["target"], found["score"] = spans["target"], nats
        for record, (target, start, end, _, _) in zip(found, spans.tolist(), strict=True):
            row, column, steps = aligner.path(profile, targets, target, slice(start, end))
            _place(record, row, column, steps)
            paths.append(steps)
        records.append(found)
        beside["end"][::2], beside["start"][1::2] = found["target_start"], found["target_end"]
        beside["least"] = np.maximum(beside["least"], further[beside["target"]])
        beside["most"] = np.repeat(np.nextafter(nats, 0), 2)
        spans = worth_comparing(beside)
    joined = np.concatenate([np.empty(0, RECORD), *records], dtype=RECORD)
    joined["first_step"] = np.cumsum(joined["steps"]) - joined["steps"]
    return Found(joined, np.concatenate(paths))


def _nats_of(
    spans: np.ndarray, aligner: Aligner, targets: Embeddings, profile: ProfileEvidence
) -> np.ndarray:
    """They are exact for the spans that reach their `least`."""
    fit, numbers, starts, ends = shipped_fit(), spans["target"], spans["start"], spans["end"]
    query, offsets = aligner.query, targets.offsets[numbers]
    scores = alignment_scores(aligner.columns, targets.codes, offsets + starts, offsets + ends)
    likeness = likeness_in_spans(query.regions, targets, numbers, starts, ends)
    evidence = embedding_evidence(query.calibration, targets.calibration[numbers], scores, likeness)
    evidence -= fit.length_cost(len(query.codes), targets.offsets[numbers + 1] - offsets)
    needed = profile_nats_for(fit.least_sum(spans["least"]) - evidence)
    return fit.nats(with_profile(evidence, profile.nats(spans, needed)))


def worth_comparing(flanks: np.ndarray) -> np.ndarray:
    """Of the spans beside other domains, those that could hold one more."""
    is_long = flanks["end"] - flanks["start"] >= tuning.SHORTEST_FLANK
    return flanks[is_long & (flanks["most"] >= flanks["least"])]


def _best_tile(columns: Columns, codes: np.ndarray) -> tuple[slice, slice]:
    """Residues of the target, and columns of the query. Tiles overlap by half."""
    width, end = len(columns.offsets), len(codes)
    if end * width <= _TILE**2:
        return slice(0, end), slice(0, width)
    starts = np.arange(0, max(end - _TILE // 2, 1), _TILE // 2)
    ends = np.minimum(starts + _TILE, end)
    parts = [slice(first, first + _TILE) for first in range(0, max(width - _TILE // 2, 1), _TILE // 2)]
    scores = np.array([alignment_scores(columns.part(part), codes, starts, ends) for part in parts])
    part, tile = divmod(int(scores.argmax()), len(starts))
    return slice(int(starts[tile]), int(ends[tile])), parts[part]


def _place(record: np.void, residue: int, column: int, steps: np.ndarray) -> None:
    """The core reaches from the first to the last pair that is nearly as sure as the surest."""
    ends, percents = residue + np.cumsum(steps != DELETED), steps * (steps < INSERTED)
    core = ends[percents >= tuning.CORE_SHARE * percents.max()]
    record["query_start"], record["query_end"] = column, column + np.count_nonzero(steps != INSERTED)
    record["target_start"], record["target_end"] = residue, ends[-1]
    record["core_start"], record["core_end"] = core[0] - 1, core[-1]
    record["steps"], record["by_embeddings"] = len(steps), True
