"""What `hypsi jump` and `hypsi scan` share."""

from collections.abc import Callable

import click

from hypsi.cli.shared import Command
from hypsi.methods.jump.settings import JUMP_COST, MAX_ROWS


def jump_options(command: Command) -> Command:
    """The command receives `jump_cost` and `max_rows`."""
    cost = f"Cost of changing row, in the matrix's units; inf forbids it.  [default: {JUMP_COST:g}]"
    rows = "Thin a deeper alignment to N diverse rows for jumping."
    click.option("--max-rows", type=int, default=MAX_ROWS, show_default=True, metavar="N", help=rows)(command)
    return click.option("--jump-cost", type=float, metavar="X", help=cost)(command)


def reworded(name: str, text: str, default: float | None = None) -> Callable[[click.Command], click.Command]:
    """Change the help, and perhaps the default, of an option that a command takes over from search."""

    def change(command: click.Command) -> click.Command:
        (option,) = (each for each in command.params if each.name == name and isinstance(each, click.Option))
        option.help = text
        if default is not None:
            option.default = default
        return command

    return change
