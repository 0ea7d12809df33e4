"""Where a query matches one family. As in all of `scan`, an Alignment's query is the family."""

import math
from dataclasses import dataclass

import numpy as np

from hypsi.align.steps import DELETED, INSERTED
from hypsi.core.hits import Alignment
from hypsi.embeddings import evidence
from hypsi.embeddings.posterior import best_path, posteriors
from hypsi.embeddings.scoring import alignment_scores
from hypsi.embeddings.weights import columns_of, pair_weights
from hypsi.methods.scan.families import tuning
from hypsi.methods.scan.families.columns import Lanes, column_weights
from hypsi.methods.scan.families.family import Family
from hypsi.methods.scan.families.significance import (
    less_reversed,
    log_chances,
    standard_scores,
)

# No more columns of both sides are aligned at once, which bounds the memory at about 200 MB.
_WINDOW = 2500


@dataclass(frozen=True)
class Pair:
    """`log_count` is ln of the number of families in the library."""

    query: Family
    family: Family
    family_id: str
    log_count: float

    def domains(self, log_evalue: float) -> list[Alignment]:
        """Up to this E-value, the best first. What each leaves of the query is searched again."""
        found, stretches = [], [range(len(self.query.sequence))]
        while stretches:
            stretch = stretches.pop()
            if domain := self._best_in(stretch, log_evalue):
                found.append(domain)
                sides = range(stretch.start, domain.target_start), range(domain.target_end, stretch.stop)
                stretches += [side for side in sides if len(side) >= tuning.SHORTEST_DOMAIN]
        return sorted(found, key=lambda domain: domain.log_evalue)

    def _best_in(self, stretch: range, log_evalue: float) -> Alignment | None:
        query, family, (rows, columns) = self.query, self.family, self._window(stretch)
        weights, by_embedding = column_weights(query.vectors[rows], family.vectors[columns]), None
        # Scores are means over cells, and the calibration is for all cells of the pair.
        log_share = math.log(weights.size / (len(query.sequence) * len(family.sequence)))

        def standard(score: float) -> float:
            return standard_scores(score + log_share, query, family.median, family.spread)

        score, chances = posteriors(weights)
        if query.embedding and family.embedding:
            factors, codes = columns_of(family.embedding.codes[columns]), query.embedding.codes[rows]
            [raw] = alignment_scores(factors, codes, np.array([0]), np.array([len(codes)]))
            calibrations = query.embedding.calibration, family.embedding.calibration
            by_embedding = evidence.standard_scores(*calibrations, raw + log_share)
        if log_chances(standard(score), by_embedding) + self.log_count > log_evalue:
            return None
        by_profile = less_reversed(standard(score), standard(posteriors(weights[::-1].copy())[0]))
        log_chance = float(log_chances(by_profile, by_embedding))
        if log_chance + self.log_count > log_evalue:
            return None
        if by_embedding is not None:
            chances = posteriors(np.sqrt(weights * pair_weights(factors, codes)))[1]
        return self._spelled((rows.start, columns.start), weights, chances, log_chance)

    def _window(self, stretch: range) -> tuple[slice, slice]:
        """The query's and the family's columns to align: all, or the best window of a very long pair."""
        whole = range(len(self.family.sequence))
        if len(stretch) * len(whole) <= _WINDOW**2:
            return slice(stretch.start, stretch.stop), slice(0, len(whole))
        rows, columns = (
            [
                slice(at, min(at + _WINDOW, side.stop))
                for at in side[: max(len(side) - _WINDOW // 2, 1) : _WINDOW // 2]
            ]
            for side in (stretch, whole)
        )
        lanes = Lanes.of([self.query.vectors[part] for part in rows])
        scores = np.array([lanes.scores(self.family.vectors[part]) for part in columns])
        column, row = divmod(int(scores.argmax()), len(rows))
        return rows[row], columns[column]

    def _spelled(
        self, corner: tuple[int, int], weights: np.ndarray, chances: np.ndarray, log_chance: float
    ) -> Alignment:
        """The score is -ln of the chance, which can be compared between families."""
        (top, left), (first_row, first_column, steps) = corner, best_path(chances)
        row, column, letters = first_row, first_column, []
        for step in steps.tolist():
            own = "-" if step == DELETED else self.query.sequence[top + row]
            other = "-" if step == INSERTED else self.family.sequence[left + column]
            mark = (
                " " if step >= INSERTED else own if own == other else "+" if weights[row, column] > 1 else " "
            )
            letters.append((other, mark, own))
            row, column = row + (step != DELETED), column + (step != INSERTED)
        family_row, midline, query_row = map("".join, zip(*letters, strict=True))
        return Alignment(
            query_id=self.family_id,
            target_id="",
            query_start=left + first_column,
            query_end=left + column,
            target_start=top + first_row,
            target_end=top + row,
            query_row=family_row,
            target_row=query_row,
            midline=midline,
            posteriors=np.where(steps < INSERTED, steps, 0).astype(np.uint8).tobytes(),
            score=-log_chance,
            log_evalue=log_chance + self.log_count,
        )
