"""The command that made a report."""

import shlex
from typing import NamedTuple

# They save other files than the report, and change nothing in it.
_SAVING_FLAGS = (
    "--checkpoint",
    "--max-msa-rows",
    "--thin-msa",
    "-A",
    "--tblout",
    "--domtblout",
    "--chkhmm",
    "--chkali",
)


def is_saving(flag: str) -> bool:
    return flag in _SAVING_FLAGS or flag.startswith("--out-")


class CommandLine(NamedTuple):
    """Each of `flags` is a flag with its value, if it has one."""

    name: tuple[str, ...]
    arguments: tuple[str, ...]
    flags: tuple[tuple[str, ...], ...]

    def __str__(self) -> str:
        """Without the flags that only save files, so that a report's bytes do not depend on them."""
        flags = (word for flag in self.flags if not is_saving(flag[0]) for word in flag)
        return shlex.join([*self.name, *self.arguments, *flags])
