"""Comparisons of gap costs as text, rows, JSON, charts or a page."""

import copy
import json
import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from hypsi.assess.assessment import Assessment
from hypsi.assess.charts import Axis, Chart, Series, coverage_chart, gap_cost_chart
from hypsi.assess.gap_comparison import SPECIFIC, UNIFORM, GapComparison, PairedHit, gap_regions, hit_tables
from hypsi.assess.grid import Grid
from hypsi.assess.plots import plot_charts
from hypsi.assess.report import assessment_grids, describe
from hypsi.assess.svg import chart_html
from hypsi.core.errors import warn
from hypsi.core.options import inclusion_threshold
from hypsi.io.text import shortened
from hypsi.reports.evalue_text import format_evalue
from hypsi.reports.html.page import page_end, page_start, text
from hypsi.reports.report import Report

FORMATS = ("table", "tsv", "json", "html")
_CHANGES = ("gained", "lost", "both")
# Up to a quarter of the E-values may fall off the chart below this decade, to leave room near the threshold.
_SMALLEST_DRAWN = -30.0
_DESCRIPTION_WIDTH = 60
_RESIDUES_SHOWN = 30


@dataclass
class GapReport(Report):
    """Nothing is written until all queries are in. `max_hits` cuts the lists of hits, and nothing else."""

    format: str
    fixed: bool
    assess: Callable[..., Assessment] | None = None
    plot: str | None = None

    def __post_init__(self) -> None:
        self.options, self.suffix = (
            self.context.options,
            ".txt" if self.format == "table" else f".{self.format}",
        )

    def query(self, result: GapComparison, number: int) -> str:
        return result.as_line()

    def document(self, texts: Iterable[str]) -> Iterator[str]:
        # A copy, since threads write the documents of single queries side by side.
        return copy.copy(self)._whole([GapComparison.from_line(text) for text in texts])

    def _whole(self, comparisons: list[GapComparison]) -> Iterator[str]:
        if all(np.allclose([c.costs.insertion, c.costs.deletion], c.costs.uniform) for c in comparisons):
            warn(
                "the gap costs stayed uniform: they come from an alignment, earlier hits or the context prior"
            )
        self.comparisons, names = comparisons, [each.query for each in comparisons]
        self.assessment = self.assess(hit_tables(comparisons), names) if self.assess else None
        yield {"table": self._table, "tsv": self._tsv, "json": self._json, "html": self._html}[self.format]()
        if self.plot is not None:
            plot_charts(self.charts(), self.plot)

    def charts(self) -> list[Chart]:
        charts = [self._evalue_chart(self.comparisons)]
        if len(self.comparisons) == 1:
            charts.append(gap_cost_chart(self.comparisons[0].costs))
        if self.assessment is not None:
            charts.append(coverage_chart(self.assessment.rankings))
        return charts

    def _listed(self, comparison: GapComparison) -> Sequence[PairedHit]:
        return comparison.hits[: self.options.max_hits]

    def _introduction(self) -> str:
        return (
            f"Position-specific against uniform gap costs, "
            f"{'on one fixed profile' if self.fixed else 'on two whole iterations'}.\n"
            f"A hit is gained if only position-specific costs give it "
            f"E <= {inclusion_threshold(self.options):g}, and lost if only uniform costs do.\n"
        )

    def _query_grids(self, comparison: GapComparison) -> list[Grid]:
        hits = [
            [hit.id, *_evalue_cells(hit), hit.change * (hit.change in ("gained", "lost")), _brief(hit)]
            for hit in self._listed(comparison)
        ]
        regions = [
            [
                region.kind,
                f"{region.first}-{region.last}",
                f"{region.cost:.1f}",
                shortened(comparison.sequence[region.first - 1 : region.last], _RESIDUES_SHOWN),
            ]
            for region in gap_regions(comparison.costs)
        ]
        costs = f"a one-residue gap costs {comparison.costs.uniform:.3g} under uniform costs"
        return [
            Grid(_tally(comparison), ["target", SPECIFIC, UNIFORM, "change", "description"], hits, (0, 3, 4)),
            Grid(
                f"{'Where gaps became' if regions else 'Nowhere did gaps become'} cheap or dear ({costs})",
                ["gaps", "columns", "cost", "residues"],
                regions,
                (0, 3),
            ),
        ]

    def _total(self) -> str:
        gained, lost, both = (sum(each.count(change) for each in self.comparisons) for change in _CHANGES)
        return f"All {len(self.comparisons):,} queries: {gained:,} gained, {lost:,} lost, {both:,} in both"

    def _table(self) -> str:
        parts = [self._introduction()]
        parts += [grid.as_text() for each in self.comparisons for grid in self._query_grids(each)]
        if len(self.comparisons) > 1:
            parts.append(f"{self._total()}\n")
        if self.assessment is not None:
            parts += [f"{describe(self.assessment)}\n", *map(Grid.as_text, assessment_grids(self.assessment))]
        return "\n".join(parts)

    def _tsv(self) -> str:
        return "".join(
            "\t".join([each.query, hit.id, *_evalue_cells(hit), hit.change]) + "\n"
            for each in self.comparisons
            for hit in self._listed(each)
        )

    def _json(self) -> str:
        document: dict[str, Any] = {
            "mode": "fixed" if self.fixed else "iterated",
            "inclusion_evalue": min(inclusion_threshold(self.options), np.finfo(float).max),
            "queries": [self._query_json(each) for each in self.comparisons],
        }
        if self.assessment is not None:
            document["relative_roc_difference"] = self.assessment.difference(SPECIFIC, UNIFORM).as_json()
            document["assessment"] = self.assessment.as_json()
        return json.dumps(document, allow_nan=False) + "\n"

    def _query_json(self, comparison: GapComparison) -> dict[str, Any]:
        costs = comparison.costs
        return {
            "id": comparison.query,
            **{change: comparison.count(change) for change in _CHANGES},
            "hits": [_hit_json(hit) for hit in self._listed(comparison)],
            "uniform_cost": costs.uniform,
            "insertion_costs": costs.insertion.round(3).tolist(),
            "deletion_costs": costs.deletion.round(3).tolist(),
            "regions": [asdict(region) | {"cost": round(region.cost, 3)} for region in gap_regions(costs)],
        }

    def _html(self) -> str:
        parts = [
            page_start("Gap costs compared", "summary { cursor: pointer; font-weight: 600; }\n"),
            f'<h1>Gap costs compared</h1><p class="muted">{text(self._introduction())}</p>',
            f'<section class="card charts">{"".join(map(chart_html, self.charts()))}</section>',
        ]
        if self.assessment is not None:
            grids = "".join(grid.as_html() for grid in assessment_grids(self.assessment))
            parts.append(f'<section class="card"><p>{text(describe(self.assessment))}</p>{grids}</section>')
        if len(self.comparisons) > 1:
            parts.append(f"<h3>{text(self._total())}</h3>")
        for each in self.comparisons:
            grids = "".join(grid.as_html() for grid in self._query_grids(each))
            if len(self.comparisons) == 1:
                parts.append(f'<section class="card">{grids}</section>')
            else:
                chart = chart_html(gap_cost_chart(each.costs))
                parts.append(f'<details class="card"><summary>{text(_tally(each))}</summary>')
                parts.append(f"{chart}{grids}</details>")
        return "".join(parts) + page_end()

    def _evalue_chart(self, comparisons: Sequence[GapComparison]) -> Chart:
        """A hit that one search did not report is drawn at that search's far edge."""
        hits = [hit for each in comparisons for hit in each.hits]
        decades = np.array([[hit.uniform, hit.specific] for hit in hits], float).reshape(-1, 2) / math.log(10)
        seen = decades[np.isfinite(decades)]
        floor = min(_SMALLEST_DRAWN, np.percentile(np.append(seen, 0), 25))
        low, high = max(floor, seen.min(initial=-3)), seen.max(initial=0) + 1
        decades = np.nan_to_num(decades, nan=high)
        changes = np.array([hit.change if hit.change in ("gained", "lost") else "unchanged" for hit in hits])
        series = [
            Series(name, decades[changes == name, 0], decades[changes == name, 1], "points")
            for name in ("unchanged", "lost", "gained")
        ]
        series.append(Series("equal", np.array([low, high]), np.array([low, high]), "guide"))
        x, y = (Axis(f"log10 E-value, {kind}", low - 0.5, high + 0.5) for kind in (UNIFORM, SPECIFIC))
        return Chart("Each hit's two E-values", x, y, series)


def _tally(comparison: GapComparison) -> str:
    gained, lost, both = map(comparison.count, _CHANGES)
    return f"Query {comparison.query}: {gained:,} gained, {lost:,} lost, {both:,} in both"


def _evalue_cells(hit: PairedHit) -> list[str]:
    return ["-" if value is None else format_evalue(value) for value in (hit.specific, hit.uniform)]


def _brief(hit: PairedHit) -> str:
    return shortened(hit.description, _DESCRIPTION_WIDTH)


def _hit_json(hit: PairedHit) -> dict[str, Any]:
    record: dict[str, Any] = {"id": hit.id, "description": hit.description, "change": hit.change}
    for name, value in (("position_specific", hit.specific), ("uniform", hit.uniform)):
        record[f"{name}_evalue"] = None if value is None else math.exp(value)
        record[f"{name}_log_evalue"] = value
    return record
