"""Search, include, rebuild, until nothing is new. A group of queries goes from round to round together."""

from collections import deque
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from hypsi.core.progress import Progress
from hypsi.core.targets import Targets
from hypsi.engine import Round, search_round
from hypsi.methods.iterate.iteration import Iteration


class Step(NamedTuple):
    """The result of a round of the query at `place` in its group."""

    place: int
    result: Any


def run_rounds(iterations: Sequence[Iteration], targets: Targets, progress: Progress) -> Iterator[Step]:
    """Each round reads the database once, for all the queries that have not finished."""
    going, most = list(range(len(iterations))), max(each.options.iterations for each in iterations)

    def advance(number: int, found: Round) -> Step:
        # Aligning has already moved the progress bar to the end of this round.
        return Step(going[number], iterations[going[number]].advance(found, targets, progress.silent()))

    for done in range(most):
        searches = [iterations[place].search() for place in going]
        for step in search_round(searches, targets, progress.part(done / most, 1 / most), advance):
            progress.interim(*step)
            yield step
        if not (going := [place for place in going if not iterations[place].finished]):
            return


def rounds_by_query(
    iterations: Sequence[Iteration], targets: Targets, progress: Progress, most: int | None = None
) -> Iterator[list[Any]]:
    """The rounds of each query in order, or the `most` last of them, as soon as its turn has come."""
    rounds: dict[int, deque[Any]] = {place: deque(maxlen=most) for place in range(len(iterations))}
    finished, turn = set(), 0
    for place, result in run_rounds(iterations, targets, progress):
        rounds[place].append(result)
        if iterations[place].finished:
            finished.add(place)
        while turn in finished:
            yield list(rounds.pop(turn))
            turn += 1
