"""An assessment as a table, as JSON or as a page."""

import json

from hypsi.assess.assessment import ERROR_LEVELS, EVALUE_LEVELS, QUERY_ROC_DEPTH, Assessment
from hypsi.assess.charts import assessment_charts
from hypsi.assess.grid import Grid
from hypsi.assess.resampling import SMALLEST_SUPERFAMILY
from hypsi.assess.svg import chart_html
from hypsi.reports.html.page import page_end, page_start, text

FORMATS = ("table", "json", "html")
_COVERAGE = [*(f"cov@{level}" for level in ERROR_LEVELS), "roc"]
_SECTIONS = {
    "Coverage at so many errors per query, and ROC (mean over queries)": _COVERAGE,
    "Errors per query at an E-value cutoff (exact E-values give the cutoff)": [
        f"epq@{level}" for level in EVALUE_LEVELS
    ],
    "Pooled over all true pairs, and each query ranked alone": [
        *(f"pooled_{name}" for name in _COVERAGE),
        *(f"query_roc{depth}" for depth in (1, QUERY_ROC_DEPTH)),
    ],
}


def format_assessment(assessment: Assessment, format: str) -> str:
    if format == "json":
        return json.dumps(assessment.as_json(), allow_nan=False) + "\n"
    grids = assessment_grids(assessment)
    if format == "table":
        return "\n".join([f"{describe(assessment)}\n", *(grid.as_text() for grid in grids)])
    return (
        page_start("Assessment")
        + f'<h1>Assessment</h1><p class="muted">{text(describe(assessment))}</p>'
        + f'<section class="card charts">{"".join(map(chart_html, assessment_charts(assessment.rankings)))}'
        + f'</section><section class="card">{"".join(grid.as_html() for grid in grids)}</section>'
        + page_end()
    )


def describe(assessment: Assessment) -> str:
    count = len(assessment.queries)
    if assessment.sample_count:
        sampling = f"Intervals come from {assessment.sample_count:,} samples of the superfamilies."
    else:
        sampling = f"Intervals need queries from two superfamilies of {SMALLEST_SUPERFAMILY} or more members."
    return f"{count:,} {'query' if count == 1 else 'queries'}. {sampling}"


def assessment_grids(assessment: Assessment) -> list[Grid]:
    measures = {name: assessment.measures(name) for name in assessment.rankings}
    grids = [
        Grid(
            title,
            ["table", *keys],
            [[name, *(f"{of[key]:.4f}" for key in keys)] for name, of in measures.items()],
        )
        for title, keys in _SECTIONS.items()
    ]
    baseline, *others = assessment.rankings
    if others:
        rows = [[name, str(assessment.difference(name, baseline))] for name in others]
        title = f"Relative difference in {'pooled ' * assessment.pooled}ROC from {baseline}"
        grids.append(Grid(title, ["table", "difference"], rows, words=(0, 1)))
    return grids
