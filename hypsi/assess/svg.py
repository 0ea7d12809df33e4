"""A chart as inline SVG, so that pages need no plotting library."""

import math

import numpy as np

from hypsi.assess.charts import Axis, Chart, Series
from hypsi.reports.html.page import text

_WIDTH, _HEIGHT = 440, 320
_LEFT, _RIGHT, _TOP, _BOTTOM = 54, _WIDTH - 12, 8, _HEIGHT - 42


def chart_html(chart: Chart) -> str:
    """A figure with its title and legend."""
    parts = []
    for tick in _ticks(chart.x):
        x = _place(chart.x, np.array(tick), _LEFT, _RIGHT)
        parts.append(f'<path class="grid" d="M{x:.1f} {_TOP}V{_BOTTOM}"/>')
        parts.append(f'<text x="{x:.1f}" y="{_BOTTOM + 16}" text-anchor="middle">{tick:g}</text>')
    for tick in _ticks(chart.y):
        y = _place(chart.y, np.array(tick), _BOTTOM, _TOP)
        parts.append(f'<path class="grid" d="M{_LEFT} {y:.1f}H{_RIGHT}"/>')
        parts.append(f'<text x="{_LEFT - 6}" y="{y + 4:.1f}" text-anchor="end">{tick:g}</text>')
    for axis, place in (
        (chart.x, f"translate({(_LEFT + _RIGHT) / 2} {_HEIGHT - 6})"),
        (chart.y, f"translate(11 {(_TOP + _BOTTOM) / 2}) rotate(-90)"),
    ):
        parts.append(f'<text transform="{place}" text-anchor="middle">{text(axis.name)}</text>')
    # A nested picture clips what leaves the axes.
    width, height = _RIGHT - _LEFT, _BOTTOM - _TOP
    parts.append(f'<svg x="{_LEFT}" y="{_TOP}" width="{width}" height="{height}">')
    parts += [_series_path(chart, series, colour) for series, colour in chart.coloured()]
    keys = [
        f'<span><i style="background:{c}"></i>{text(series.name)}</span>' for series, c in chart.coloured()
    ]
    return (
        f"<figure><figcaption>{text(chart.title)}</figcaption>"
        f'<svg viewBox="0 0 {_WIDTH} {_HEIGHT}" role="img" aria-label="{text(chart.title)}">'
        f'{"".join(parts)}</svg></svg><div class="legend">{"".join(keys)}</div></figure>'
    )


def _series_path(chart: Chart, series: Series, colour: str) -> str:
    x = _place(chart.x, series.x, 0, _RIGHT - _LEFT)
    y = _place(chart.y, series.y, _BOTTOM - _TOP, 0)
    points = [f"{a:.1f} {b:.1f}" for a, b in zip(x, y, strict=True)]
    if series.style == "points":
        path = "".join(f"M{point}h0" for point in dict.fromkeys(points))
    else:
        path = "M" + "L".join(points) if points else ""
    return f'<path class="{series.style}" stroke="{colour}" d="{path}"/>'


def _place(axis: Axis, values: np.ndarray, start: float, end: float) -> np.ndarray:
    low, high = axis.low, axis.high
    if axis.log:
        values, low, high = np.log(values), math.log(low), math.log(high)
    return start + (values - low) / (high - low) * (end - start)


def _ticks(axis: Axis) -> list[float]:
    if axis.log:
        first, last = math.ceil(math.log10(axis.low) - 1e-9), math.floor(math.log10(axis.high) + 1e-9)
        return [10.0**power for power in range(first, last + 1)]
    rough = (axis.high - axis.low) / 7
    unit = 10.0 ** math.floor(math.log10(rough))
    step = next(unit * factor for factor in (1, 2, 5, 10) if unit * factor >= rough)
    return [n * step for n in range(math.ceil(axis.low / step), math.floor(axis.high / step) + 1)]
