"""Time and memory of whole processes."""

import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

import click

HYPSI = (sys.executable, "-m", "hypsi")


class Cost(NamedTuple):
    """Wall seconds, and the peak of private memory in GB. Mapped files are not private."""

    seconds: float
    memory: float

    def __str__(self) -> str:
        return f"{self.seconds:8.2f} s {self.memory:5.2f} GB"


def cached(database: Path) -> Path:
    """Reads a database's files into the page cache, which some machines empty within minutes."""
    for path in filter(Path.is_file, database.parent.glob(f"{database.name}*")):
        with open(path, "rb", buffering=0) as stream:
            while stream.read(1 << 22):
                pass
    return database


def measure(*command: object, output: Path | None = None, copies: int = 1) -> Cost:
    """Run `copies` of a command side by side. It reads /proc, so it needs Linux."""
    with tempfile.TemporaryFile() as errors, open(output or "/dev/null", "wb") as results:
        start, kilobytes = time.perf_counter(), 0
        words = [str(word) for word in command]
        running = [subprocess.Popen(words, stdout=results, stderr=errors) for _ in range(copies)]
        for process in running:
            while process.poll() is None:
                status = Path(f"/proc/{process.pid}/status").read_text().partition("RssAnon:")[2].split()
                kilobytes = max(kilobytes, int(status[0]) if status else 0)
                time.sleep(0.005 if time.perf_counter() - start < 3 else 0.05)
        seconds = time.perf_counter() - start
        if any(process.returncode for process in running):
            errors.seek(0)
            raise click.ClickException(f"{words[0]} failed: {errors.read().decode(errors='replace')[-2000:]}")
    return Cost(seconds, kilobytes / 1e6)
