"""What `hypsi scan` shares with `hypsi jump` and `hypsi features`."""

from collections.abc import Callable
from typing import Any, get_args

import click

from hypsi.cli.shared import Command
from hypsi.methods.features.model import Adaptation, FeatureSettings, Topology
from hypsi.methods.jump.settings import JUMP_COST, MAX_ROWS


def jump_options(command: Command) -> Command:
    """The command receives `jump_cost` and `max_rows`."""
    cost = f"Cost of changing row, in the matrix's units; inf forbids it.  [default: {JUMP_COST:g}]"
    rows = "Thin a deeper alignment to N diverse rows for jumping."
    click.option("--max-rows", type=int, default=MAX_ROWS, show_default=True, metavar="N", help=rows)(command)
    return click.option("--jump-cost", type=float, metavar="X", help=cost)(command)


def feature_options(command: Command) -> Command:
    """The command receives `with_profile`, and what `feature_settings` takes."""
    both = "Add the evidence of the members' letter profile to that of the features."
    click.option("--with-profile", is_flag=True, help=both)(command)
    for name, kind, text in (
        ("adaptation", Adaptation, "How a feature model fits the shared Gaussians to its family."),
        ("topology", Topology, "The states of a feature model."),
    ):
        choices = get_args(kind)
        click.option(f"--{name}", type=click.Choice(choices), help=f"{text}  [default: {choices[0]}]")(
            command
        )
    return command


def feature_settings(flags: dict[str, Any]) -> FeatureSettings:
    return FeatureSettings(topology=flags.pop("topology"), adaptation=flags.pop("adaptation"))


def reworded(name: str, text: str, default: float | None = None) -> Callable[[click.Command], click.Command]:
    """Change the help, and perhaps the default, of an option that a command takes over from search."""

    def change(command: click.Command) -> click.Command:
        (option,) = (each for each in command.params if each.name == name and isinstance(each, click.Option))
        option.help = text
        if default is not None:
            option.default = default
        return command

    return change
