"""The flags that thin a report, or order it. None of them changes the search."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from typing import Any, Self, TypeVar

import numpy as np

from hypsi.core.alphabet import GAP, encode
from hypsi.core.hits import Alignment, Hit
from hypsi.db.blast.masks import Spans
from hypsi.profile.matrix import Matrix
from hypsi.reports.tabular import coverage

AnyHit = TypeVar("AnyHit", bound=Hit)

# BLAST's own: the best-hit filter's two shares, and the slack at each end for -subject_besthit.
_USUAL_SHARE, _SLACK = 0.1, 3
# BLAST's seed: two words of three letters on a diagonal, at most 40 apart, that each score 11 half bits.
_WORD, _WINDOW, _WORD_NATS = 3, 40, 3.45

_DOMAIN_ORDERS: dict[int, Callable[[Alignment], float]] = {
    1: lambda domain: -domain.score,
    2: lambda domain: domain.query_start,
    3: lambda domain: -domain.identities / len(domain),
    4: lambda domain: domain.target_start,
}
_HIT_ORDERS: dict[int, Callable[[Hit], float]] = {
    1: lambda hit: -max(domain.score for domain in hit.domains),
    2: lambda hit: -sum(domain.score for domain in hit.domains),
    3: lambda hit: min(map(_DOMAIN_ORDERS[3], hit.domains)),
    4: lambda hit: -coverage(hit.domains),
}


@dataclass(frozen=True, kw_only=True)
class Cuts:
    most_hits: int
    most_domains: int | None
    least_coverage: float
    culling_limit: int | None
    best_hit: tuple[float, float] | None
    best_of_subject: bool

    @classmethod
    def from_flags(cls, flags: dict[str, Any], most_hits: int) -> Self:
        overhang, edge = flags["best_hit_overhang"], flags["best_hit_score_edge"]
        return cls(
            most_hits=most_hits,
            most_domains=flags["max_hsps"],
            least_coverage=flags["qcov_hsp_perc"],
            culling_limit=flags["culling_limit"],
            best_hit=(overhang or _USUAL_SHARE, edge or _USUAL_SHARE) if overhang or edge else None,
            best_of_subject=flags["subject_besthit"],
        )

    @property
    def drops_hits(self) -> bool:
        """Whether a hit can go for another reason than its rank."""
        return bool(self.least_coverage or self.culling_limit or self.best_hit)

    def kept(self, hits: Iterable[Hit], length: int, seeded: Callable[[Hit, Alignment], bool]) -> list[Hit]:
        """`length` is the query's, and `seeded` tells whether soft masks leave a domain standing."""
        thinned = _with_domains(hits, lambda hit: self._own_domains(hit, length, seeded))
        if self.culling_limit or self.best_hit:
            thinned = self._unrivalled(thinned)
        return thinned[: self.most_hits]

    def _own_domains(
        self, hit: Hit, length: int, seeded: Callable[[Hit, Alignment], bool]
    ) -> list[Alignment]:
        kept: list[Alignment] = []
        for domain in hit.domains:
            span = domain.query_end - domain.query_start
            # Rounded like the qcovhsp column, where only the whole query is 100.
            covers = span == length or min(99.99, 100 * span / length + 0.5) >= self.least_coverage
            inside = self.best_of_subject and any(_inside(domain, better, _SLACK) for better in kept)
            if covers and not inside and seeded(hit, domain):
                kept.append(domain)
        return kept[: self.most_domains]

    def _unrivalled(self, hits: list[Hit]) -> list[Hit]:
        """Each domain is held against the better ones that were kept."""
        ranked = sorted(
            ((d, hit.index) for hit in hits for d in hit.domains), key=lambda each: each[0].log_evalue
        )
        kept: list[Alignment] = []
        owners: set[int] = set()
        for domain, index in ranked:
            if index in owners or len(owners) < self.most_hits:
                rivals = sum(self._beats(better, domain) for better in kept)
                if rivals < (self.culling_limit or 1):
                    kept.append(domain)
                    owners.add(index)
        chosen = set(map(id, kept))
        return _with_domains(hits, lambda hit: [domain for domain in hit.domains if id(domain) in chosen])

    def _beats(self, better: Alignment, other: Alignment) -> bool:
        long, short = better.query_end - better.query_start, other.query_end - other.query_start
        if self.best_hit:
            overhang, edge = self.best_hit
            return (
                _inside(other, better, overhang * long)
                and (1 - edge) * better.score / long > other.score / short
            )
        # As BLAST culls: half of it is covered, and a lead in score counts twice as much as one in length.
        overlap = min(better.query_end, other.query_end) - max(better.query_start, other.query_start)
        lead = 2 * (better.score - other.score) / (better.score + other.score or 1) + (long - short) / (
            long + short
        )
        return 2 * overlap >= short and lead >= 0


def _inside(domain: Alignment, other: Alignment, slack: float) -> bool:
    return other.query_start - slack <= domain.query_start and domain.query_end <= other.query_end + slack


def _with_domains(hits: Iterable[Hit], choose: Callable[[Hit], list[Alignment]]) -> list[Hit]:
    """A hit that has lost its best domain ranks by the next."""
    chosen = ((hit, tuple(choose(hit))) for hit in hits)
    kept = [
        hit if len(left) == len(hit.domains) else replace(hit, domains=left) for hit, left in chosen if left
    ]
    return sorted(kept, key=lambda hit: hit.log_evalue)


def has_seed(domain: Alignment, query_masks: Spans, target_masks: Spans, matrix: Matrix) -> bool:
    """Whether BLAST could have started this alignment outside the masks. One that meets no mask passes."""
    rows, hidden = (encode(domain.query_row), encode(domain.target_row)), np.zeros(len(domain), bool)
    starts = (domain.query_start, domain.target_start)
    for row, start, spans in zip(rows, starts, (query_masks, target_masks), strict=True):
        positions = start + np.cumsum(row != GAP) - 1
        for first, end in spans:
            hidden |= (first <= positions) & (positions < end)
    if not hidden.any():
        return True
    gaps = (rows[0] == GAP) | (rows[1] == GAP)
    nats = matrix.scale * matrix.letter_scores[rows[0] % GAP, rows[1] % GAP]
    words = np.convolve(np.where(hidden | gaps, -1e6, nats), np.ones(_WORD), "valid")
    seeds, diagonals = np.flatnonzero(words >= _WORD_NATS), np.cumsum(gaps)
    seconds = np.minimum(np.searchsorted(seeds, seeds + _WORD), len(seeds) - 1)
    apart = seeds[seconds] - seeds
    return bool(
        ((apart >= _WORD) & (apart <= _WINDOW) & (diagonals[seeds] == diagonals[seeds[seconds]])).any()
    )


def sorted_hits(hits: Iterable[AnyHit], order: int | None) -> list[AnyHit]:
    """By -sorthits. They come by E-value."""
    return sorted(hits, key=_HIT_ORDERS[order]) if order else list(hits)


def sorted_domains(hit: Hit, order: int | None) -> Iterator[Alignment]:
    """By -sorthsps."""
    return iter(sorted(hit.domains, key=_DOMAIN_ORDERS[order]) if order else hit.domains)
