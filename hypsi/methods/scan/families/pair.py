"""Where a query matches one family. As in all of `scan`, an Alignment's query is the family."""

import math
from dataclasses import dataclass

import numpy as np

from hypsi.align.steps import DELETED, INSERTED
from hypsi.core.hits import Alignment
from hypsi.embeddings.posterior import best_path, posteriors
from hypsi.embeddings.scoring import alignment_scores
from hypsi.embeddings.weights import columns_of, pair_weights
from hypsi.methods.scan.families import tuning
from hypsi.methods.scan.families.columns import column_weights
from hypsi.methods.scan.families.family import Family
from hypsi.methods.scan.families.significance import (
    less_reversed,
    log_chances,
    standard_embedding_scores,
    standard_scores,
)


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
        query, family, rows = self.query, self.family, slice(stretch.start, stretch.stop)
        # Scores are means over cells, and the calibration is for the cells of the whole query.
        log_share = math.log(len(stretch) / len(query.sequence))

        def standard(score: float) -> float:
            return standard_scores(score + log_share, query, family.median, family.spread)

        weights, by_embedding = column_weights(query.vectors[rows], family.vectors), None
        score, chances = posteriors(weights)
        if query.embedding and family.embedding:
            columns, codes = columns_of(family.embedding.codes), query.embedding.codes[rows]
            [raw] = alignment_scores(columns, codes, np.array([0]), np.array([len(codes)]))
            calibrations = query.embedding.calibration, family.embedding.calibration
            by_embedding = standard_embedding_scores(raw + log_share, *calibrations)
        if log_chances(standard(score), by_embedding) + self.log_count > log_evalue:
            return None
        by_profile = less_reversed(standard(score), standard(posteriors(weights[::-1].copy())[0]))
        log_chance = float(log_chances(by_profile, by_embedding))
        if log_chance + self.log_count > log_evalue:
            return None
        if by_embedding is not None:
            chances = posteriors(np.sqrt(weights * pair_weights(columns, codes)))[1]
        return self._spelled(stretch.start, weights, chances, log_chance)

    def _spelled(self, offset: int, weights: np.ndarray, chances: np.ndarray, log_chance: float) -> Alignment:
        """The score is -ln of the chance, which can be compared between families."""
        first_row, first_column, steps = best_path(chances)
        row, column, letters = first_row, first_column, []
        for step in steps.tolist():
            own = "-" if step == DELETED else self.query.sequence[offset + row]
            other = "-" if step == INSERTED else self.family.sequence[column]
            mark = (
                " " if step >= INSERTED else own if own == other else "+" if weights[row, column] > 1 else " "
            )
            letters.append((other, mark, own))
            row, column = row + (step != DELETED), column + (step != INSERTED)
        family_row, midline, query_row = map("".join, zip(*letters, strict=True))
        return Alignment(
            query_id=self.family_id,
            target_id="",
            query_start=first_column,
            query_end=column,
            target_start=offset + first_row,
            target_end=offset + row,
            query_row=family_row,
            target_row=query_row,
            midline=midline,
            posteriors=np.where(steps < INSERTED, steps, 0).astype(np.uint8).tobytes(),
            score=-log_chance,
            log_evalue=log_chance + self.log_count,
        )
