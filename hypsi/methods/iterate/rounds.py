"""The rounds of `hypsi.iterate`, which a program can steer as they come."""

import copy
from collections.abc import Callable, Iterable, Iterator
from typing import Any

from hypsi.core.choices import parsed_choices
from hypsi.core.errors import OptionError
from hypsi.core.progress import Progress
from hypsi.core.targets import Targets
from hypsi.engine import Round, search_round
from hypsi.io.choice_lists import as_entries
from hypsi.io.source import AnyPath
from hypsi.methods.iterate.iteration import Iteration
from hypsi.methods.iterate.result import Result

Entries = AnyPath | Iterable[str] | None


class Rounds(Iterator[Result]):
    """The rounds of a search, in turn. Between two rounds, `steer` chooses what enters the profile."""

    def __init__(self, iteration: Iteration, targets: Targets, progress: Progress) -> None:
        self._iteration, self._targets, self._progress, self._done = iteration, targets, progress, 0
        self._last: tuple[Iteration, Round] | None = None
        self.finish: Callable[[Result], Result] = lambda result: result

    def __next__(self) -> Result:
        if self._iteration.finished:
            self._progress.report(1)
            raise StopIteration
        share = 1 / self._iteration.options.iterations
        progress, self._done = self._progress.part(self._done * share, share), self._done + 1
        return next(search_round([self._iteration.search()], self._targets, progress, self._advance))

    def steer(self, *, include: Entries = None, exclude: Entries = None, forget: Entries = None) -> Result:
        """Decide again what the last round includes, and give that round as it then stands.

        The arguments are those of `search`. The next round uses the new profile, even if the search had
        converged.
        """
        if self._last is None:
            raise OptionError("there is no round to steer yet; give include= or exclude= to iterate()")
        before, found = self._last
        before.choose(parsed_choices(as_entries(include), as_entries(exclude)), as_entries(forget))
        self._iteration = before
        return self._advance(0, found)

    def close(self) -> None:
        """End the search, as closing a generator would."""
        self._iteration.finished = True

    def _advance(self, _: int, found: Round) -> Any:
        self._last = copy.copy(self._iteration), found
        return self.finish(self._iteration.advance(found, self._targets, self._progress.silent()))
