"""How long a long task still needs, in words."""

import logging
import time

# The first notice comes once the speed is known. Later ones come less and less often, to keep logs short.
_FIRST_NOTICE_SECONDS, _LONGEST_SILENCE_SECONDS = 10, 600


def duration(seconds: float) -> str:
    """
    >>> [duration(seconds) for seconds in (0.2, 70, 400, 9000, 400_000)]
    ['1 s', '70 s', '7 min', '2.5 hours', '4.6 days']
    """
    if seconds < 100:
        return f"{max(seconds, 1):.0f} s"
    if seconds < 6000:
        return f"{seconds / 60:.0f} min"
    return f"{seconds / 3600:.1f} hours" if seconds < 2 * 86400 else f"{seconds / 86400:.1f} days"


class TimeLeft:
    """Logs the share done and the time left now and then, which also suits a cluster's log files."""

    def __init__(self, task: str, total: int, unit: str) -> None:
        self._task, self._total, self._unit, self._done = task, total, unit, 0
        self._start, self._next_notice = time.monotonic(), float(_FIRST_NOTICE_SECONDS)

    def advance(self, amount: int) -> None:
        self._done += amount
        elapsed = time.monotonic() - self._start
        if elapsed >= self._next_notice and 0 < self._done < self._total:
            self._next_notice = elapsed + min(elapsed, _LONGEST_SILENCE_SECONDS)
            rate = self._done / elapsed
            left = duration((self._total - self._done) / rate)
            said = (
                f"{self._done / self._total:.1%} done, {rate:,.0f} {self._unit} a second, about {left} left"
            )
            logging.getLogger("hypsi").info("%s: %s", self._task, said)
