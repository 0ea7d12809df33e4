"""Counts how unrelated proteins score, with a head that has not seen their folds, and fits fit.json."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from hypsi.core.alphabet import encode
from hypsi.core.options import MODEL_PRIOR, Options
from hypsi.core.sequence import Protein
from hypsi.embeddings import tuning
from hypsi.embeddings.domains import SPAN
from hypsi.embeddings.embedding import Embeddings
from hypsi.embeddings.evidence import FITTED_LENGTHS, Fit, embedding_evidence, standard_likeness, with_profile
from hypsi.embeddings.head import Head
from hypsi.embeddings.regions import best_likeness
from hypsi.embeddings.scoring import alignment_scores
from hypsi.embeddings.weights import columns_of
from hypsi.engine import Candidates, Score, Search
from hypsi.methods.embedded.profile_evidence import SpanScorer
from hypsi.methods.iterate.method import start_profile
from hypsi.stats.evalue import SearchSpace
from training.embeddings.examples import Examples
from training.embeddings.readings import Readings

# Of each superfamily, so many domains are queries. Large ones would otherwise decide the fit alone.
QUERIES_A_SUPERFAMILY = 2
# Two lengths pay if they have more than their due of this share of highest sums, and get nothing for fewer.
# The cost for each nat of excess is the tail's slope there. Both counts start at some pairs, against noise.
COSTED_SHARE, COST_A_NAT, PRIOR_PAIRS = 2e-3, 0.55, 10
# A whole protein that the profile alone finds this surely in an "unrelated" one has a domain without a label.
MISLABELLED_NATS = 16.0
# The table ends where this many pairs are left, and has a point for about every nat.
FEWEST_PAIRS = 8


class Pairs(NamedTuple):
    """Queries by targets. Where a pair is neither `related` nor `unrelated`, the labels cannot tell."""

    queries: list[str]
    targets: list[str]
    lengths: np.ndarray
    calibration: np.ndarray
    scores: np.ndarray
    likeness: np.ndarray
    profile_nats: np.ndarray
    related: np.ndarray
    unrelated: np.ndarray
    whole: list[str]

    @property
    def places(self) -> list[int]:
        """Each query's place among the targets."""
        return [self.targets.index(name) for name in self.queries]

    def surely_unrelated(self) -> np.ndarray:
        doubtful = (self.unrelated & (self.profile_nats > MISLABELLED_NATS)).any(axis=1)
        names = {name for name, is_doubtful in zip(self.queries, doubtful, strict=True) if is_doubtful}
        names = list(names.intersection(self.whole))
        return self.unrelated & ~np.isin(self.queries, names)[:, None] & ~np.isin(self.targets, names)

    def standard_likeness(self) -> np.ndarray:
        rows = zip(self.calibration[self.places], self.likeness, strict=True)
        return np.array([standard_likeness(own, self.calibration, row) for own, row in rows])

    def sums(self) -> np.ndarray:
        rows = zip(self.calibration[self.places], self.scores, self.likeness, strict=True)
        evidence = np.array([embedding_evidence(own, self.calibration, *row) for own, *row in rows])
        return with_profile(evidence, self.profile_nats)


def scored_pairs(
    examples: Examples, readings: Readings, head: Head, queries: list[str] | None = None
) -> Pairs:
    """Among the domains, and the whole proteins that labelled domains cover."""
    random, whole = np.random.default_rng(0), examples.labelled_proteins()
    if queries is None:
        groups = examples.by_superfamily().values()
        queries = [name for own in groups for name in random.permutation(own)[:QUERIES_A_SUPERFAMILY]] + whole
    targets = [*examples.families, *whole]
    sequences = [examples.letters[name] for name in targets]
    stored = Embeddings.of([head.embed(readings.of(letters, head.layers).states) for letters in sequences])
    codes, starts, ends = (
        np.concatenate(list(map(encode, sequences))),
        stored.offsets[:-1],
        stored.offsets[1:],
    )
    numbers, unscored = np.arange(len(targets)), np.zeros(len(targets))
    candidates = Candidates(None, codes, numbers, numbers, starts, ends, unscored, unscored)
    rows = []
    with readings.in_place_of_the_model():
        for name in queries:
            own, protein = stored[targets.index(name)], Protein(name, "", examples.letters[name])
            scores = alignment_scores(columns_of(own.codes), stored.codes, starts, ends)
            likeness = best_likeness(own.regions, stored.regions, stored.region_offsets)
            rows.append((scores, likeness, _profile_nats(protein, candidates, readings.name)))
    tables = np.array(rows, np.float32).swapaxes(0, 1)
    return Pairs(
        queries,
        targets,
        ends - starts,
        stored.calibration,
        *tables,
        *examples.relations(queries, targets),
        whole,
    )


def _profile_nats(query: Protein, candidates: Candidates, model: str) -> np.ndarray:
    options, spans = (
        Options(prior=MODEL_PRIOR, model=model, threads=1),
        np.zeros(len(candidates.starts), SPAN),
    )
    spans["target"], spans["end"] = candidates.indices, candidates.lengths
    score = Score(Search(start_profile(query, options), options, options.evalue), SearchSpace(1))
    return SpanScorer(score, candidates).nats(spans, np.full(len(spans), tuning.PROFILE_FROM_NATS))


def fitted(samples: Sequence[Pairs]) -> Fit:
    sums, masks = [pairs.sums() for pairs in samples], [pairs.surely_unrelated() for pairs in samples]

    def chance(tables: Sequence[np.ndarray]) -> np.ndarray:
        return np.concatenate([table[mask] for table, mask in zip(tables, masks, strict=True)])

    high = np.quantile(chance(sums), 1 - COSTED_SHARE)
    found = _by_lengths(samples, [(own > high) & mask for own, mask in zip(sums, masks, strict=True)])
    due = _by_lengths(samples, masks) * COSTED_SHARE
    costs = COST_A_NAT * np.log((found + PRIOR_PAIRS) / (due + PRIOR_PAIRS)).clip(0)
    fit = Fit(costs.round(3).tolist(), [], [])
    for pairs, own in zip(samples, sums, strict=True):
        own -= [fit.length_cost(length, pairs.lengths) for length in pairs.lengths[pairs.places]]
    likeness = chance([pairs.standard_likeness() for pairs in samples])
    return fit._replace(tail=[point[::-1] for point in _tail(chance(sums))], likeness_tail=_tail(likeness))


def _by_lengths(samples: Sequence[Pairs], chosen: Sequence[np.ndarray]) -> np.ndarray:
    """How many of the chosen pairs have each two of the fitted lengths."""
    counts = sum(
        _shares(pairs.lengths[pairs.places]) @ own @ _shares(pairs.lengths).T
        for pairs, own in zip(samples, chosen, strict=True)
    )
    return counts + np.transpose(counts)


def _shares(lengths: np.ndarray) -> np.ndarray:
    """How much each sequence counts for each fitted length."""
    knots = np.log(FITTED_LENGTHS)
    return np.array([np.interp(np.log(lengths), knots, row) for row in np.eye(len(knots))])


def _tail(values: np.ndarray) -> list[list[float]]:
    """Points of nats, and the value that is reached so seldom. The last two are further apart than the rest,
    since their slope goes on beyond the table.
    """
    last = np.log(len(values) / FEWEST_PAIRS)
    nats = np.array([0.01, 0.3, *np.arange(1, last - 3), last])
    return np.column_stack([nats, np.quantile(values, 1 - np.exp(-nats))]).round(3).tolist()
