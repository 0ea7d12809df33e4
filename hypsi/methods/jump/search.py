"""Searching a database with the rows of an alignment."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from hypsi.align.chain import architecture_flags
from hypsi.align.jump_alignment import ABSENT, JumpAlignment, JumpPath, jump_alignment
from hypsi.align.jump_lanes import score_bounds
from hypsi.align.jump_model import RowModel
from hypsi.align.jump_trace import best_path
from hypsi.core.errors import warn
from hypsi.core.hits import Hit
from hypsi.core.options import Options, thread_count
from hypsi.core.sequence import split_header
from hypsi.core.targets import Targets, arrays_of, codes_of, header_of
from hypsi.core.threads import ordered_map
from hypsi.db.database import store_of
from hypsi.stats.evalue import SearchSpace, search_space
from hypsi.stats.jump import JumpStatistics, bias_of, fit_statistics
from hypsi.stats.null_model import null_probabilities

# Targets are sorted by length this many at a time, so that the lanes of a vector end together.
_WINDOW = 1 << 16
# A thread's task is about this many row-cells, a tenth of a second, and fills the widest vectors.
_TASK_CELLS = 1 << 30
_TASK_MULTIPLE = 64
# A further domain must be this unlikely in one target, however few targets there are.
_FURTHER_DOMAIN_PVALUE = 1e-4


def calibrate(model: RowModel) -> JumpStatistics:
    statistics = fit_statistics(model)
    if not statistics.is_local:
        warn(
            f"{model.id}: at these costs unrelated proteins align from end to end, so E-values are rough; "
            "raise the jump or gap costs, or use fewer rows"
        )
    return statistics


@dataclass(frozen=True)
class JumpSearch:
    """An E-value is a P-value times the trials of `space`, and hits up to `options.evalue` are kept."""

    model: RowModel
    statistics: JumpStatistics
    options: Options
    space: SearchSpace

    def hits(self, targets: Targets, progress: Callable[[float], None] = lambda fraction: None) -> list[Hit]:
        """Every hit, by E-value."""
        offsets = arrays_of(targets)[1]

        def run(indices: np.ndarray) -> tuple[list[Hit], int]:
            starts = offsets[indices]
            lengths = offsets[indices + 1] - starts
            needed = self.statistics.score_for(self._log_pvalue(lengths), lengths)
            bounds = score_bounds(self.model, arrays_of(targets)[0], starts, lengths, enough=needed.max())
            found = (self._hit(targets, int(index)) for index in indices[bounds >= needed])
            return [hit for hit in found if hit], int(lengths.sum())

        hits, done = [], 0
        for found, residues in ordered_map(run, self._tasks(offsets), thread_count(self.options.threads)):
            hits += found
            done += residues
            progress(done / targets.residue_count)
        return sorted(hits, key=lambda hit: (hit.log_evalue, hit.index))

    def _tasks(self, offsets: np.ndarray) -> Iterator[np.ndarray]:
        for first in range(0, len(offsets) - 1, _WINDOW):
            lengths = np.diff(offsets[first : first + _WINDOW + 1])
            order = np.argsort(lengths, kind="stable")
            work = np.cumsum(lengths[order])[::_TASK_MULTIPLE] * self.model.letters.size // _TASK_CELLS
            yield from np.split(first + order, (np.flatnonzero(np.diff(work)) + 1) * _TASK_MULTIPLE)

    def _hit(self, targets: Targets, index: int) -> Hit | None:
        identifier, description = split_header(header_of(targets, index))
        codes = codes_of(targets, index)
        domains = sorted(self._domains(codes, identifier), key=lambda d: (d.log_evalue, d.target_start))
        if not domains or domains[0].log_evalue > math.log(self.options.evalue):
            return None
        further = self.space.log_trials(len(codes)) + self._further_log_pvalue(len(codes))
        domains[1:] = [domain for domain in domains[1:] if domain.log_evalue <= further]
        return Hit(
            id=identifier,
            description=description,
            index=index,
            length=len(codes),
            domains=tuple(domains),
            flags=architecture_flags(domains),
        )

    def _log_pvalue(self, length: Any) -> Any:
        return math.log(self.options.evalue) - self.space.log_trials(length)

    def _further_log_pvalue(self, length: int) -> float:
        return min(self._log_pvalue(length), math.log(_FURTHER_DOMAIN_PVALUE))

    def _domains(self, codes: np.ndarray, identifier: str) -> Iterator[JumpAlignment]:
        """The best alignment, then the best on either side of it, and so on."""
        # A copy of a row is a relative, whatever it is made of.
        corrects = self.options.bias_correction and codes.tobytes() not in self.model.sequences
        null = null_probabilities(codes) if corrects else None
        spans = [(0, len(codes), self._log_pvalue(len(codes)))]
        while spans:
            start, end, log_pvalue = spans.pop()
            path = best_path(self.model, codes[start:end], self.statistics.score_for(log_pvalue, len(codes)))
            if path is None:
                continue
            positions = np.where(path.positions == ABSENT, ABSENT, path.positions + start)
            path = JumpPath(path.score, positions, path.places, path.rows)
            score = path.score - (0 if null is None else bias_of(self.model, codes, path, null))
            domain = jump_alignment(
                self.model,
                codes,
                identifier,
                path,
                score=score * self.model.scoring.matrix.scale,
                log_evalue=self.statistics.log_pvalue(score, len(codes))
                + float(self.space.log_trials(len(codes))),
            )
            yield domain
            # A biased stretch may outscore a true hit, which then needs no more than a first domain does.
            if domain.log_evalue <= math.log(self.options.evalue):
                log_pvalue = self._further_log_pvalue(len(codes))
            spans += [(start, domain.target_start, log_pvalue), (domain.target_end, end, log_pvalue)]


def jump_search(
    model: RowModel, targets: Targets, options: Options, progress: Callable[[float], None] = lambda done: None
) -> tuple[Hit, ...]:
    search, store = (
        JumpSearch(model, calibrate(model), options, search_space(targets, options)),
        store_of(targets),
    )
    if store is None or store.is_small or store.gathered is not None:
        return tuple(search.hits(targets, progress)[: options.max_hits])
    hits, first = [], 0
    for block in store.read(lambda block: block):
        hits += [replace(hit, index=first + hit.index) for hit in search.hits(block)]
        first += len(block)
        progress(first / len(targets))
    return tuple(sorted(hits, key=lambda hit: (hit.log_evalue, hit.index))[: options.max_hits])
