"""Charts as plain data. plots.py draws them with matplotlib, and svg.py draws them for a page."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

import numpy as np

from hypsi.assess.assessment import EVALUE_GRID, QUERY_ROC_DEPTH
from hypsi.assess.ranking import Ranking
from hypsi.reports.profile_view import GapCosts

# Okabe and Ito's palette for colour-blind readers, and a brown in place of its pale yellow.
COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#8c564b", "#555555")
GUIDE_COLOUR = "#8b93a1"
_CURVE_POINTS = 400
_MOST_ERRORS_SHOWN = 10.0


@dataclass(frozen=True)
class Series:
    """A guide is a dashed grey line to compare with."""

    name: str
    x: np.ndarray
    y: np.ndarray
    style: Literal["line", "points", "guide"] = "line"


@dataclass(frozen=True)
class Axis:
    name: str
    low: float
    high: float
    log: bool = False


@dataclass(frozen=True)
class Chart:
    title: str
    x: Axis
    y: Axis
    series: list[Series]

    def coloured(self) -> list[tuple[Series, str]]:
        return [
            (series, GUIDE_COLOUR if series.style == "guide" else COLOURS[number % len(COLOURS)])
            for number, series in enumerate(self.series)
        ]


def coverage_chart(rankings: Mapping[str, Ranking], title: str = "Coverage against errors") -> Chart:
    first = next(iter(rankings.values()))
    errors = np.geomspace(min(0.1, 1 / first.query_count), _MOST_ERRORS_SHOWN, _CURVE_POINTS)
    series = [Series(name, errors, ranking.coverage(errors)) for name, ranking in rankings.items()]
    low, high = min(each.y[0] for each in series), max(each.y[-1] for each in series)
    name = "coverage, of all true pairs" if first.pooled else "coverage, mean over queries"
    x = Axis("errors per query", errors[0], errors[-1], log=True)
    return Chart(title, x, Axis(name, max(0, low - 0.02), high + 0.02), series)


def error_chart(rankings: Mapping[str, Ranking], title: str = "Errors against the E-value cutoff") -> Chart:
    cutoffs = np.geomspace(EVALUE_GRID[0], EVALUE_GRID[-1], _CURVE_POINTS)
    series = []
    for name, ranking in rankings.items():
        errors = ranking.errors_per_query(cutoffs)
        series.append(Series(name, cutoffs[errors > 0], errors[errors > 0]))
    highest = max(cutoffs[-1], *(each.y.max(initial=0) for each in series))
    lowest = min(1e-3, *(each.y.min(initial=1) for each in series))
    series.append(Series("exact E-values", cutoffs, cutoffs, "guide"))
    x = Axis("E-value cutoff", cutoffs[0], cutoffs[-1], log=True)
    return Chart(title, x, Axis("errors per query", lowest, highest, log=True), series)


def query_roc_chart(rankings: Mapping[str, Ranking]) -> Chart:
    levels = np.linspace(0.005, 1, 200)
    series = []
    for name, ranking in rankings.items():
        # Rounded, so that a query that found everything counts at 1.
        rocs = np.sort(ranking.query_rocs(QUERY_ROC_DEPTH).round(9))
        series.append(Series(name, levels, 1 - np.searchsorted(rocs, levels) / len(rocs)))
    x = Axis(f"a query's own ROC{QUERY_ROC_DEPTH}", 0, 1)
    return Chart("Queries that reach each ROC", x, Axis("fraction of queries", 0, 1.02), series)


def assessment_charts(rankings: Mapping[str, Ranking]) -> list[Chart]:
    return [coverage_chart(rankings), error_chart(rankings), query_roc_chart(rankings)]


def gap_cost_chart(costs: GapCosts, title: str = "Gap costs along the profile") -> Chart:
    # A gap lies between two columns.
    places = np.arange(len(costs.insertion)) + 1.5
    x = Axis("column", 0.5, len(places) + 1.5)
    lines = {"insertion": costs.insertion, "deletion": costs.deletion}
    if costs.symmetric:
        lines = {"insertion or deletion": costs.insertion}
    series = [
        *(Series(name, places, values) for name, values in lines.items()),
        Series("uniform", np.array([x.low, x.high]), np.full(2, costs.uniform), "guide"),
    ]
    values = np.concatenate([each.y for each in series])
    return Chart(title, x, Axis("cost of a one-residue gap", values.min() - 1, values.max() + 1), series)
