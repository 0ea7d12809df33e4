"""The command that takes a search further, as the page offers it."""

import os
import shlex
from collections.abc import Collection
from typing import Any

from hypsi.core.command_line import CommandLine, is_saving

# The page gives its own lists and output.
_REPLACED = ("--include", "--exclude", "--forget")
# These say how to read a query file, which a checkpoint or a saved sequence does not need.
_OF_THE_FILE = ("--msa", "--master", "--mask-lower-case")


def next_command(command: CommandLine | None, is_query_translated: bool) -> dict[str, Any] | None:
    """Its `start`, and what follows: the `rest`, or `restForSequence` after a query that the page saves.

    With a checkpoint the search goes on from its last round, and otherwise it starts again. `rest` is empty
    if the query cannot be read a second time.
    """
    if command is None or len(command.arguments) != 2:
        return None
    query, database = command.arguments

    def words(first: list[str], dropped: Collection[str]) -> str:
        dropped = [*dropped, *_REPLACED, *["--translate", "--min-orf-length"] * is_query_translated]
        flags = [
            word
            for flag in command.flags
            if flag[0] not in dropped and not is_saving(flag[0])
            for word in flag
        ]
        return shlex.join([*first, database, *flags])

    checkpoint = next((flag[1] for flag in command.flags if flag[0] == "--checkpoint"), None)
    names_folder = checkpoint is not None and (checkpoint.endswith(os.sep) or os.path.isdir(checkpoint))
    if checkpoint is not None and not names_folder and not checkpoint.startswith("/dev/"):
        rest = words([checkpoint], _OF_THE_FILE) + " --checkpoint " + shlex.quote(checkpoint)
    else:
        is_gone = query == "-" or query.startswith(("/dev/", "/proc/")) or is_query_translated
        rest = "" if is_gone else words([query], ())
    return {"start": shlex.join(command.name), "rest": rest, "restForSequence": words([], _OF_THE_FILE)}
