"""Several hit tables, measured on the same labels and queries."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from hypsi.assess import resampling
from hypsi.assess.labels import Labels
from hypsi.assess.ranking import rank_hits
from hypsi.assess.resampling import DEFAULT_SAMPLES, Interval
from hypsi.assess.tables import HitTable
from hypsi.core.errors import InputError, warn

ERROR_LEVELS = (0.01, 0.1, 1)
EVALUE_LEVELS = (0.001, 0.01, 0.1, 1)
# Ten points a decade, for curves.
ERROR_GRID = 10 ** (np.arange(-30, 11) / 10)
EVALUE_GRID = 10 ** (np.arange(-40, 11) / 10)
# ROC5 is the usual depth for one query's list.
QUERY_ROC_DEPTH = 5


class Difference(NamedTuple):
    """A relative difference in ROC over all queries, and its interval. Each is None where undefined."""

    value: float | None
    interval: Interval | None

    def __str__(self) -> str:
        value = "undefined" if self.value is None else f"{self.value:+.1%}"
        if self.interval is None:
            return f"{value} (no interval)"
        return f"{value} (95% interval {self.interval.low:+.1%} to {self.interval.high:+.1%})"

    def as_json(self) -> dict[str, float | None]:
        ends = self.interval._asdict() if self.interval else dict.fromkeys(Interval._fields)
        return {"value": self.value, **ends}


class Assessment:
    """Without `queries`, they are the labelled sequences that have a hit in any of the tables.

    `pooled` makes curves and intervals count coverage over all true pairs, and not query by query.
    """

    def __init__(
        self,
        labels: Labels,
        tables: Mapping[str, HitTable],
        queries: Sequence[str] | None = None,
        *,
        pooled: bool = False,
        samples: int = DEFAULT_SAMPLES,
        seed: int = 0,
    ) -> None:
        self.queries = _choose_queries(labels, tables, queries)
        self.pooled = pooled
        self.rankings = {
            name: rank_hits(table, labels, self.queries, pooled=pooled) for name, table in tables.items()
        }
        for name, ranking in self.rankings.items():
            if not len(ranking.evalues):
                warn(f"{name} has no hit that can be judged; do its identifiers match the labelled ones?")
        draws = resampling.draw_queries(labels, self.queries, samples, seed)
        self.sample_count = len(draws)
        self._sampled = {name: resampling.sampled_rocs(each, draws) for name, each in self.rankings.items()}

    def measures(self, name: str) -> dict[str, float]:
        by_query, by_pair = (replace(self.rankings[name], pooled=pooled) for pooled in (False, True))
        return {
            **{f"cov@{level}": float(by_query.coverage(level)) for level in ERROR_LEVELS},
            "roc": by_query.roc(),
            **{f"epq@{level}": float(by_query.errors_per_query(level)) for level in EVALUE_LEVELS},
            **{f"pooled_cov@{level}": float(by_pair.coverage(level)) for level in ERROR_LEVELS},
            "pooled_roc": by_pair.roc(),
            **{f"query_roc{n}": float(by_query.query_rocs(n).mean()) for n in (1, QUERY_ROC_DEPTH)},
        }

    def roc_interval(self, name: str) -> Interval | None:
        return resampling.interval_of(self._sampled[name])

    def difference(self, name: str, baseline: str) -> Difference:
        rocs = (np.array(self.rankings[each].roc()) for each in (name, baseline))
        value = float(resampling.relative_difference(*rocs))
        sampled = resampling.relative_difference(self._sampled[name], self._sampled[baseline])
        return Difference(value if math.isfinite(value) else None, resampling.interval_of(sampled))

    def as_json(self) -> dict[str, dict[str, Any]]:
        return {name: self._table_json(name) for name in self.rankings}

    def _table_json(self, name: str) -> dict[str, Any]:
        ranking, interval = self.rankings[name], self.roc_interval(name)
        others = [other for other in self.rankings if other != name]
        query_rocs = ranking.query_rocs(QUERY_ROC_DEPTH).tolist()
        return {
            **self.measures(name),
            "queries": len(self.queries),
            "true_hits": int(ranking.true.sum()),
            "false_hits": int((~ranking.true).sum()),
            "roc_interval": interval._asdict() if interval else None,
            "relative_roc_difference": {other: self.difference(name, other).as_json() for other in others},
            "coverage_curve": np.column_stack([ERROR_GRID, ranking.coverage(ERROR_GRID)]).tolist(),
            "error_curve": np.column_stack([EVALUE_GRID, ranking.errors_per_query(EVALUE_GRID)]).tolist(),
            f"roc{QUERY_ROC_DEPTH}_by_query": dict(zip(self.queries, query_rocs, strict=True)),
        }


def _choose_queries(labels: Labels, tables: Mapping[str, HitTable], given: Sequence[str] | None) -> list[str]:
    names = list(dict.fromkeys(given if given is not None else sorted(set().union(*tables.values()))))
    unlabelled = [name for name in names if name not in labels.by_id]
    if not names:
        raise InputError("the hit tables are empty; name the queries with --queries")
    if len(unlabelled) == len(names):
        raise InputError(f"no query has a label; the first is {names[0]}")
    if unlabelled:
        fate = "are left out" if given is None else "count as finding nothing"
        warn(f"{len(unlabelled)} of {len(names)} queries have no label and {fate}; one is {unlabelled[0]}")
    return names if given is not None else [name for name in names if name in labels.by_id]
