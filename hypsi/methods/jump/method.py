"""Jumping alignment, as a method of the driver. Nothing here loads a kernel until it is used."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

from hypsi.align.jump_model import RowModel
from hypsi.core.hits import Hit
from hypsi.core.progress import Progress
from hypsi.core.records import Tabulated, hit_rows
from hypsi.core.targets import Targets
from hypsi.io.queries import Query
from hypsi.io.text import counted, one_line
from hypsi.methods.jump.settings import JumpSettings, rows_of
from hypsi.methods.method import Method


@dataclass(frozen=True)
class JumpResult(Tabulated):
    """`hits` come by E-value. The query of their alignments is the family."""

    model: RowModel
    hits: tuple[Hit, ...] = field(repr=False)

    def _rows(self) -> Iterator[dict[str, Any]]:
        return hit_rows(self.model.id, self.hits)

    def _caption(self) -> str:
        return f"{self.model.id}: {self}"

    def __str__(self) -> str:
        model, scoring = self.model, self.model.scoring
        rows = counted(model.depth, "row") + f", thinned to {len(model.names)}" * (
            len(model.names) < model.depth
        )
        costs = f"gap costs {scoring.gap_open:g}/{scoring.gap_extend:g}, jump cost {scoring.jump:g}"
        scores = f"{one_line(scoring.matrix.name)}, {costs}"
        return f"{counted(model.width, 'column')}; {rows}; {scores}; {counted(len(self.hits), 'hit')}"


@dataclass(frozen=True)
class Jump(Method[JumpResult]):
    settings: JumpSettings

    def uses_prior(self) -> bool:
        return False

    def check(self, query: Query, source: str) -> str:
        return rows_of(query, source).name

    def result(self, query: Query, targets: Targets, progress: Progress) -> JumpResult:
        from hypsi.methods.jump.search import jump_search

        model = self.settings.model(rows_of(query, "query"), self.settings.scoring(self.options))
        return JumpResult(model, jump_search(model, targets, self.options, progress.report))

    def notes(self, result: JumpResult) -> list[str]:
        return [f"{result.model.id}: {result}"]
