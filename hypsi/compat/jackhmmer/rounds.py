"""A search's rounds with jackhmmer's thresholds and scores."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from hypsi.core import tuning
from hypsi.core.hits import Alignment, Hit
from hypsi.core.options import Options
from hypsi.core.progress import Progress
from hypsi.core.targets import Targets
from hypsi.engine import Hits, Round, Search, completed
from hypsi.methods.iterate.iteration import Iteration
from hypsi.profile.model import Profile
from hypsi.stats.evalue import search_space

# HMMER's bit scores lie about this far below the bits of their P-values: the tau of its calibrated models.
_BITS_OFFSET = 4.5
# Without --domZ, jackhmmer multiplies by the number of hits, so a shard would include other domains than the
# whole database does. Inclusion counts this many instead.
_INCLUSION_DOMAIN_SPACE = 100.0


def bits_of(log_chance: Any) -> Any:
    return -log_chance / math.log(2) - _BITS_OFFSET


def log_chance_of(bits: float) -> float:
    return -(bits + _BITS_OFFSET) * math.log(2)


class Threshold(NamedTuple):
    """A bit score, or else an E-value."""

    evalue: float
    bits: float | None

    def log_chance(self, space: float) -> float:
        """The largest chance in one target that passes, in a search of this many."""
        return math.log(self.evalue) - math.log(space) if self.bits is None else log_chance_of(self.bits)


@dataclass(frozen=True)
class Thresholds:
    reported: Threshold
    included: Threshold
    reported_domain: Threshold
    included_domain: Threshold
    domain_space: float | None


class Domain(NamedTuple):
    """A reported domain. `number` counts from 1 along the target."""

    number: int
    alignment: Alignment
    bits: float
    log_conditional: float
    included: bool


@dataclass(frozen=True)
class Found:
    """A round. The first `included` of its hits are included, and `earlier` has those of the round before.

    `earlier_rows` counts their included domains. `size` is the database's sequences and residues,
    and `space` the sequences that E-values count.
    """

    number: int
    profile: Profile
    hits: Hits
    included: int
    earlier: np.ndarray
    earlier_rows: int
    size: tuple[int, int]
    space: float
    thresholds: Thresholds

    @property
    def domain_space(self) -> float:
        return self.thresholds.domain_space or len(self.hits)

    @cached_property
    def is_new(self) -> np.ndarray:
        """For each included hit."""
        return ~np.isin(self.hits.indices[: self.included], self.earlier)

    @property
    def converged(self) -> bool:
        """As in jackhmmer, a further domain of a known target is growth too."""
        return not self.is_new.any() and len(self.row_numbers[0]) <= self.earlier_rows

    @cached_property
    def row_numbers(self) -> tuple[np.ndarray, np.ndarray]:
        """The `domain_numbers` of the included domains: hit by hit, and along each target."""
        owners, numbers = self.hits.where(slice(self.included)).domain_numbers()
        kept = self.hits.domain_log_evalues[numbers] <= self._inclusion_limit
        order = np.lexsort((self.hits.domains.records["target_start"][numbers[kept]], owners[kept]))
        return owners[kept][order], numbers[kept][order]

    @property
    def _inclusion_limit(self) -> float:
        space = self.thresholds.domain_space or _INCLUSION_DOMAIN_SPACE
        return self.thresholds.included_domain.log_chance(space) + math.log(self.space)

    def bits(self, scored: Hit | Alignment) -> float:
        return bits_of(scored.log_evalue - math.log(self.space))

    def with_domains(self) -> Iterator[tuple[Hit, list[Domain]]]:
        for place, hit in enumerate(self.hits):
            domains: list[Domain] = []
            limit = self.thresholds.reported_domain.log_chance(self.domain_space)
            for each in sorted(hit.domains, key=lambda domain: domain.target_start):
                if (log_chance := each.log_evalue - math.log(self.space)) <= limit:
                    included = place < self.included and each.log_evalue <= self._inclusion_limit
                    conditional = log_chance + math.log(self.domain_space)
                    domains.append(Domain(len(domains) + 1, each, self.bits(each), conditional, included))
            yield hit, domains


class JackhmmerIteration(Iteration):
    """It stops by jackhmmer's rule, and its last round builds no profile."""

    def __init__(self, profile: Profile, options: Options, thresholds: Thresholds, pass_rate: float) -> None:
        super().__init__(profile, options)
        self._thresholds, self._pass_rate = thresholds, pass_rate
        self._number, self._earlier, self._rows = 0, np.empty(0, np.int64), 0

    def search(self) -> Search:
        return Search(self.profile, self.options, self.options.evalue, self._pass_rate)

    def advance(self, scored: Round, targets: Targets, progress: Progress) -> Found:
        hits = completed(scored, progress)
        space = search_space(targets, self.options).log_trials(tuning.TYPICAL_LENGTH)
        limit = self._thresholds.included.log_chance(math.exp(space)) + space
        self._number += 1
        found = Found(
            number=self._number,
            profile=self.profile,
            hits=hits,
            included=int(hits.log_evalues.searchsorted(limit, "right")),
            earlier=self._earlier,
            earlier_rows=self._rows,
            size=(len(targets), targets.residue_count),
            space=math.exp(space),
            thresholds=self._thresholds,
        )
        self._earlier, self._rows = hits.indices[: found.included], len(found.row_numbers[0])
        self.finished = found.converged or self._number == self.options.iterations
        if not self.finished:
            super().advance(scored, targets, progress)
            self.finished = False
        return found
