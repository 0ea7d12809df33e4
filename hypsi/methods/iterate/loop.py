"""Search, include, rebuild, until nothing is new. A group of queries goes from round to round together."""

from collections import deque
from collections.abc import Iterator, Sequence
from typing import Any

from hypsi.core.progress import Progress
from hypsi.core.targets import Targets
from hypsi.engine import Round, search_round
from hypsi.methods.iterate.iteration import Iteration


def rounds_by_query(
    iterations: Sequence[Iteration], targets: Targets, progress: Progress, most: int | None = None
) -> Iterator[list[Any]]:
    """The results of each query's rounds, or the `most` last of them, in order and as soon as they are known.

    Each round reads the database once, for all the queries that have not finished.
    """
    going, limit = list(range(len(iterations))), max(each.options.iterations for each in iterations)
    rounds: dict[int, deque[Any]] = {place: deque(maxlen=most) for place in going}
    finished, turn = set(), 0

    def advance(number: int, found: Round) -> Any:
        # Aligning has already moved the progress bar to the end of this round.
        return iterations[going[number]].advance(found, targets, progress.silent())

    for done in range(limit):
        searches, part = (
            [iterations[place].search() for place in going],
            progress.part(done / limit, 1 / limit),
        )
        for place, result in zip(going, search_round(searches, targets, part, advance), strict=True):
            progress.interim(place, result)
            rounds[place].append(result)
            if iterations[place].finished:
                finished.add(place)
            while turn in finished:
                yield list(rounds.pop(turn))
                turn += 1
        if not (going := [place for place in going if place not in finished]):
            return
