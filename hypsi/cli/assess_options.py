"""What `assess` and `compare-gaps` have in common."""

from collections.abc import Sequence

import click

from hypsi.assess.plots import check_plot_path
from hypsi.assess.resampling import DEFAULT_SAMPLES
from hypsi.cli.shared import Command
from hypsi.core.errors import OptionError
from hypsi.run.outputs import check_outputs

plot_option = click.option("--plot", metavar="PATH", help="Also draw the results, as .png, .svg or .pdf.")


def sampling_options(command: Command) -> Command:
    """The command receives `pooled`, `samples` and `seed`."""
    for name, lowest, default, text in (
        ("--seed", 0, 0, "Seed of the resampling."),
        ("--samples", 40, DEFAULT_SAMPLES, "Samples behind each 95% interval."),
    ):
        kind = click.IntRange(lowest)
        click.option(name, type=kind, default=default, show_default=True, metavar="N", help=text)(command)
    text = "In curves and intervals, count coverage over all true pairs, not query by query."
    return click.option("--pooled", is_flag=True, help=text)(command)


def check_paths(inputs: Sequence[str | None], output: str | None, plot: str | None) -> None:
    if list(inputs).count("-") > 1:
        raise OptionError("only one input can be standard input")
    if plot is not None:
        check_plot_path(plot)
    check_outputs([output, plot], inputs)
