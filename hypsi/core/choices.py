"""The user's choices of which hits enter a profile."""

import re
from collections.abc import Iterable
from typing import NamedTuple

from hypsi.core.errors import OptionError, warn

# The flags that such hits have in a report.
FORCED, EXCLUDED = "forced", "excluded"
# The options that hold them.
CHOICE_OPTIONS = ("include", "exclude", "forget")
_WITH_SPAN = re.compile(r"(.+)/([0-9]{1,9})-([0-9]{1,9})")
WHOLE = (0, 1 << 30)


class Choice(NamedTuple):
    """`start` and `end` are on the target, like a Python slice."""

    verdict: str
    identifier: str
    start: int = WHOLE[0]
    end: int = WHOLE[1]

    @classmethod
    def parse(cls, verdict: str, entry: str) -> "Choice":
        """From `identifier` or `identifier/first-last`, counted from 1."""
        if not (found := _WITH_SPAN.fullmatch(entry)):
            return cls(verdict, entry)
        if not 1 <= int(found[2]) <= int(found[3]):
            raise OptionError(f"{entry}: a span counts from 1, and cannot end before it starts")
        return cls(verdict, found[1], int(found[2]) - 1, int(found[3]))


def parsed_choices(include: Iterable[str], exclude: Iterable[str]) -> tuple[Choice, ...]:
    forced, excluded = (
        [Choice.parse(FORCED, e) for e in include],
        [Choice.parse(EXCLUDED, e) for e in exclude],
    )
    if both := sorted({each[1:] for each in forced} & {each[1:] for each in excluded}):
        raise OptionError(f"{both[0][0]} is both included and excluded")
    return tuple(dict.fromkeys(forced + excluded))


def updated(
    earlier: tuple[Choice, ...], given: tuple[Choice, ...], forget: Iterable[str]
) -> tuple[Choice, ...]:
    """A choice replaces the earlier ones for its identifier, and `forget` takes those back."""
    forgotten = {Choice.parse("", entry).identifier for entry in forget}
    if unknown := sorted(forgotten - {each.identifier for each in earlier}):
        warn(f"there is no choice to forget for {', '.join(unknown)}")
    replaced = forgotten | {each.identifier for each in given}
    return (*(each for each in earlier if each.identifier not in replaced), *given)
