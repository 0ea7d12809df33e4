"""What the query's profile says of spans of targets, as the ordinary search would score them."""

import numpy as np

from hypsi.align.striped import StripedProfile
from hypsi.core.progress import Progress
from hypsi.embeddings import tuning
from hypsi.engine import Candidates, Score, align
from hypsi.profile.model import letter_weights


class SpanScorer:
    """A `ProfileEvidence` of embeddings/domains.py, whose targets are these candidates."""

    def __init__(self, score: Score, candidates: Candidates) -> None:
        profile = score.search.profile
        self._score, self._candidates, self._striped = score, candidates, StripedProfile(profile)
        self.weights = (letter_weights(profile) ** tuning.PROFILE_POWER).astype(np.float32)

    def nats(self, spans: np.ndarray, least: np.ndarray) -> np.ndarray:
        parts, untimed, best = self._scored(spans), Progress(), np.zeros(len(spans))
        may_reach = self._nats_of(spans, self._score.bound(parts)) >= least
        aligned = align(self._score, parts, np.flatnonzero(may_reach), untimed)
        records = self._score.rescored(parts, aligned, untimed).records
        np.maximum.at(best, records["target"], records["score"])
        return self._nats_of(spans, best) * may_reach

    def letters(self, target: int) -> np.ndarray:
        return self._candidates.residues[self._candidates.starts[target] : self._candidates.ends[target]]

    def _scored(self, spans: np.ndarray) -> Candidates:
        whole = self._candidates.where(spans["target"])
        starts, ends = whole.starts + spans["start"], whole.starts + spans["end"]
        scores = self._striped.scores(whole.residues, starts, ends)
        return whole._replace(starts=starts, ends=ends, scores=scores)

    def _nats_of(self, spans: np.ndarray, scores: np.ndarray) -> np.ndarray:
        return nats_of(self._score, self._candidates.lengths[spans["target"]], scores)


def nats_of(score: Score, lengths: np.ndarray, scores: np.ndarray) -> np.ndarray:
    """-ln of the number of chance alignments that reach these scores in one target."""
    finite = np.minimum(scores, 1e6)
    return score.evalues.space.log_trials(lengths) - score.evalues.log_evalues(lengths, finite)
