"""The command that is running, as its reports give it."""

import click

from hypsi.core.command_line import CommandLine

# These cannot change a report, which has the same bytes however and wherever it is made.
_OF_THE_RUN = ("threads", "cpu", "scheduler", "resume", "quiet", "timings", "output", "o")


def running_command() -> CommandLine | None:
    """With the flags that were given, in the order of --help. None in the library."""
    context = click.get_current_context(silent=True)
    if context is None:
        return None
    arguments, flags = [], list[tuple[str, ...]]()
    for parameter in context.command.params:
        name = parameter.name or ""
        if (
            name in _OF_THE_RUN
            or context.get_parameter_source(name) is not click.core.ParameterSource.COMMANDLINE
        ):
            continue
        if getattr(parameter, "hidden", False):  # Another program's flag, which hypsi only accepts.
            continue
        value, flag = context.params.get(name), max(parameter.opts, key=len)
        values = [
            f"{each:.15g}" if isinstance(each, float) else str(each)
            for each in (value if isinstance(value, tuple) else [value])
        ]
        if not isinstance(parameter, click.Option):
            arguments += values
        elif parameter.is_flag:
            flags.append((flag if value or not parameter.secondary_opts else parameter.secondary_opts[0],))
        else:
            flags += [(flag, each) for each in values]
    return CommandLine(("hypsi", *context.command_path.split()[-1:]), tuple(arguments), tuple(flags))
