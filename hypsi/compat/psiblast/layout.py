"""What psiblast's layouts share: a result is a query's rounds."""

import itertools
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any

from hypsi.compat.psiblast.heading import Heading
from hypsi.compat.psiblast.output import Output
from hypsi.compat.psiblast.shown import Shown
from hypsi.reports.report import Report


@dataclass
class Layout(Report):
    output: Output
    heading: Heading
    parameters: dict[str, Any]
    first_is_parsed: bool

    def round(self, shown: Shown, number: int) -> str:
        raise NotImplementedError

    def query(self, result: list[Shown], number: int) -> str:
        rounds = result if self.output.shows_every_round else result[-1:]
        return "".join(self.round(shown, number) for shown in rounds)

    def document(self, texts: Iterable[str]) -> Iterator[str]:
        """As in psiblast, no query gives an empty file."""
        remaining = iter(texts)
        for first in remaining:
            yield from self.whole(itertools.chain([first], remaining))

    def whole(self, texts: Iterable[str]) -> Iterator[str]:
        return super().document(texts)
