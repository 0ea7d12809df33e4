"""Plots as PNG, SVG or PDF, through matplotlib."""

from __future__ import annotations

import contextlib
import functools
import io
import math
import os
import warnings
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from hypsi.assess.charts import Chart, gap_cost_chart
from hypsi.core.atomic import whole_file
from hypsi.core.errors import HypsiError, OptionError
from hypsi.profile.model import Profile
from hypsi.reports.profile_view import LETTER_COLOURS, gap_costs, logo_stacks

# Without their dates, files are the same from run to run.
_METADATA: dict[str, dict[str, None]] = {"png": {}, "svg": {"Date": None}, "pdf": {"CreationDate": None}}
_STYLE = {
    "svg.hashsalt": "hypsi",
    "text.parse_math": False,
    "font.size": 9,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.titlelocation": "left",
    "grid.color": "#e8eaee",
    "legend.frameon": False,
    "savefig.dpi": 120,
}
_PANEL_INCHES = (5.0, 4.0)
_LOGO_ROW_COLUMNS = 100
# Longer profiles get longer rows, which keeps the picture at a size that viewers open.
_MOST_LOGO_ROWS = 20


def check_plot_path(path: str | os.PathLike[str]) -> None:
    """Fail now, before any long work, if the plot could not be made."""
    if _kind(path) not in _METADATA:
        raise OptionError(f"{os.fspath(path)}: a plot's name must end in .png, .svg or .pdf")
    try:
        import matplotlib  # noqa: F401
    except ImportError:
        raise HypsiError(
            "plots need matplotlib, hypsi's plot extra: pip install 'hypsi[plot]', or pip install matplotlib"
        ) from None
    if not Path(path).absolute().parent.is_dir():
        raise HypsiError(f"{os.fspath(path)}: cannot write: its folder does not exist")


def plot_charts(charts: Sequence[Chart], path: str | os.PathLike[str], columns: int = 3) -> None:
    columns = min(columns, len(charts))
    rows = math.ceil(len(charts) / columns)
    with _figure(path, _PANEL_INCHES[0] * columns, _PANEL_INCHES[1] * rows) as figure:
        for number, chart in enumerate(charts, 1):
            _draw_chart(figure.add_subplot(rows, columns, number), chart)


def plot_profile(profile: Profile, path: str | os.PathLike[str]) -> None:
    """The sequence logo, with the gap costs beneath it."""
    stacks, costs = logo_stacks(profile), gap_cost_chart(gap_costs(profile), title="")
    tallest = max(1.0, *(sum(height for _, height in stack) for stack in stacks))
    rows = min(_MOST_LOGO_ROWS, math.ceil(len(profile) / _LOGO_ROW_COLUMNS))
    width = math.ceil(len(profile) / rows)
    with _figure(path, 13, 0.6 + 2.5 * rows) as figure:
        figure.suptitle(_printable(f"{profile.id} {profile.description}"), x=0.01, ha="left", weight="bold")
        panels = figure.subplots(2 * rows, height_ratios=[3, 2] * rows)
        for row in range(rows):
            logo, track = panels[2 * row : 2 * row + 2]
            span = (row * width + 0.5, (row + 1) * width + 0.5)
            _draw_logo(logo, stacks[row * width : (row + 1) * width], span[0])
            logo.set(xlim=span, ylim=(0, tallest), xticks=[], ylabel="bits")
            _draw_chart(track, costs, legend=False)
            track.set(xlim=span, xlabel="column" if row == rows - 1 else "", ylabel="one-residue\ngap cost")
        figure.legend(*panels[1].get_legend_handles_labels(), loc="outside lower right", ncols=3)


def _kind(path: str | os.PathLike[str]) -> str:
    return "svg" if os.fspath(path) == os.devnull else Path(path).suffix.lower().lstrip(".")


def _printable(text: str) -> str:
    """Short, and without the control characters that SVG forbids."""
    return "".join(character if character.isprintable() else " " for character in text[:120])


@contextlib.contextmanager
def _figure(path: str | os.PathLike[str], width: float, height: float) -> Iterator[Any]:
    check_plot_path(path)
    import matplotlib.style
    from matplotlib.figure import Figure

    picture = io.BytesIO()
    with matplotlib.style.context(["default", _STYLE]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from")
        figure = Figure(figsize=(width, height), layout="constrained")
        yield figure
        figure.savefig(picture, format=_kind(path), metadata=_METADATA[_kind(path)])
    with whole_file(path) as stream:
        stream.write(picture.getvalue())


def _draw_chart(axes: Any, chart: Chart, legend: bool = True) -> None:
    looks: dict[str, dict[str, Any]] = {
        "line": {"linewidth": 1.4},
        "guide": {"linewidth": 1, "linestyle": "--"},
        "points": {"linestyle": "", "marker": "o", "markersize": 3.5, "alpha": 0.7, "markeredgewidth": 0},
    }
    for axis, drawn, name in ((chart.x, axes.xaxis, "x"), (chart.y, axes.yaxis, "y")):
        axes.set(**{f"{name}scale": "log" if axis.log else "linear", f"{name}lim": (axis.low, axis.high)})
        drawn.set_label_text(axis.name)
        if axis.log:
            # The usual labels are mathematical text, which is off so that a "$" in a name stays a "$".
            drawn.set_major_formatter("{x:g}")
            drawn.set_minor_formatter("")
    lines = [
        axes.plot(series.x, series.y, color=colour, label=series.name, **looks[series.style])[0]
        for series, colour in chart.coloured()
    ]
    axes.set_title(_printable(chart.title))
    axes.grid(True)
    if legend:
        # Labels are passed by hand, or matplotlib would hide those that start with "_".
        axes.legend(lines, [_printable(series.name[-50:]) for series in chart.series], fontsize=8)


@functools.cache
def _unit_glyph(letter: str) -> Any:
    from matplotlib.font_manager import FontProperties
    from matplotlib.textpath import TextPath
    from matplotlib.transforms import BboxTransformFrom

    family = "DejaVu Sans Mono" if letter == "I" else "DejaVu Sans"  # a bare I would stretch into a block
    outline = TextPath((0, 0), letter, prop=FontProperties(family=family, weight="bold"))
    return outline.transformed(BboxTransformFrom(outline.get_extents()))


def _draw_logo(axes: Any, stacks: Sequence[list[tuple[str, float]]], left: float) -> None:
    from matplotlib.collections import PathCollection
    from matplotlib.path import Path as Outline

    outlines, colours = [], []
    for column, stack in enumerate(stacks):
        bottom = 0.0
        for letter, height in stack:
            glyph = _unit_glyph(letter)
            corners = glyph.vertices * np.array([0.9, 0.97 * height]) + (left + column + 0.05, bottom)
            outlines.append(Outline(corners, glyph.codes))
            colours.append(LETTER_COLOURS[letter])
            bottom += height
    axes.add_collection(PathCollection(outlines, facecolors=colours, linewidths=0), autolim=False)
