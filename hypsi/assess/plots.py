"""Plots as PNG, SVG or PDF, through matplotlib."""

from __future__ import annotations

import contextlib
import functools
import io
import math
import os
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from hypsi.assess.charts import COLOURS, GUIDE_COLOUR, Chart, gap_cost_chart
from hypsi.core.atomic import whole_file
from hypsi.core.errors import HypsiError, OptionError
from hypsi.profile.logo import LETTER_COLOURS
from hypsi.profile.model import Profile
from hypsi.reports.profile_view import gap_costs, logo_stacks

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
_MOST_NAMED_LANES = 40


class Bar(NamedTuple):
    """Bars of one `kind` share a colour. It is grey for None."""

    start: int
    end: int
    kind: str | None


class Lane(NamedTuple):
    name: str
    bars: list[Bar]


def check_plot_path(path: str | os.PathLike[str] | None) -> None:
    """Fail now, before any long work, if the plot could not be made."""
    if path is not None and _kind(path) not in _METADATA:
        raise OptionError(f"{os.fspath(path)}: a plot's name must end in .png, .svg or .pdf")
    try:
        import matplotlib  # noqa: F401
    except ImportError:
        raise HypsiError(
            "plots need matplotlib, hypsi's plot extra: pip install 'hypsi[plot]', or pip install matplotlib"
        ) from None
    if path is not None and not Path(path).absolute().parent.is_dir():
        raise HypsiError(f"{os.fspath(path)}: cannot write: its folder does not exist")


def plot_charts(charts: Sequence[Chart], path: str | os.PathLike[str], columns: int = 3) -> None:
    columns = min(columns, len(charts))
    rows = math.ceil(len(charts) / columns)
    with _figure(path, _PANEL_INCHES[0] * columns, _PANEL_INCHES[1] * rows) as figure:
        for number, chart in enumerate(charts, 1):
            _draw_chart(figure.add_subplot(rows, columns, number), chart)


def plot_profile(profile: Profile, path: str | os.PathLike[str] | None) -> Any:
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
    return figure


def plot_lanes(title: str, length: int, lanes: Sequence[Lane], path: str | os.PathLike[str] | None) -> Any:
    """A line for each lane, from the top. The lanes are named if there is room."""
    by_kind: dict[str | None, list[tuple[int, float, float]]] = {}
    for row, lane in enumerate(lanes):
        for start, end, kind in lane.bars:
            by_kind.setdefault(kind, []).append((row, start + 0.5, end + 0.5))
    rows, named = max(len(lanes), 1), sorted(filter(None, by_kind), key=lambda kind: (len(kind), kind))
    with _figure(path, 10, 1.3 + 0.2 * min(rows, _MOST_NAMED_LANES)) as figure:
        axes, thickness = figure.subplots(), max(0.3, 9 * min(1, _MOST_NAMED_LANES / rows))
        for kind in (*named, *by_kind.keys() & {"", None}):
            colour = (
                GUIDE_COLOUR if kind is None else COLOURS[named.index(kind) % len(COLOURS) if kind else 0]
            )
            axes.hlines(*zip(*by_kind[kind], strict=True), colour, lw=thickness, label=_printable(kind or ""))
        axes.set(
            title=_printable(title), xlabel="position", xlim=(0.5, length + 0.5), ylim=(rows - 0.5, -0.5)
        )
        if rows <= _MOST_NAMED_LANES:
            axes.set_yticks(range(len(lanes)), [_printable(lane.name[:30]) for lane in lanes])
        else:
            axes.set_ylabel("hits, best first")
        if named:
            for line in figure.legend(loc="outside right upper").get_lines():
                line.set_linewidth(6)
    return figure


def _kind(path: str | os.PathLike[str]) -> str:
    return "svg" if os.fspath(path) == os.devnull else Path(path).suffix.lower().lstrip(".")


def _printable(text: str) -> str:
    """Short, and without the control characters that SVG forbids."""
    return "".join(character if character.isprintable() else " " for character in text[:120])


@contextlib.contextmanager
def _figure(path: str | os.PathLike[str] | None, width: float, height: float) -> Iterator[Any]:
    check_plot_path(path)
    from hypsi.assess.figure import NotebookFigure, styled

    with styled(_STYLE):
        figure = NotebookFigure(figsize=(width, height), layout="constrained")
        yield figure
        if path is not None:
            with whole_file(path) as stream:
                figure.savefig(picture := io.BytesIO(), format=_kind(path), metadata=_METADATA[_kind(path)])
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
