"""hypsi scan against HMMER on a library of Pfam's size: agreement at the cutoffs, time and memory.

    python benchmarks/pfam.py MODELS.hmm PROTEINS.fa WORK

MODELS.hmm is Pfam or a part of it, as text. It is copied under new names until there are --models. HMMER's
time grows in proportion to the models, so it is measured on MODELS.hmm and scaled up; hmmscan's is also
scaled up from every --sample-th protein. Everything runs on one thread. It needs `apt-get install hmmer`.
"""

import itertools
import os
import re
import subprocess
import sys
import time
from pathlib import Path
from typing import NamedTuple

import click

sys.path.insert(0, str(Path(__file__).parents[1]))

from benchmarks.measure import HYPSI
from benchmarks.peers import EXISTING_FILE, read_fasta, run, write_fasta


class Use(NamedTuple):
    """Wall seconds, and the peak of resident memory in GB."""

    seconds: float
    memory: float


def use_of(*command: object) -> Use:
    start = time.perf_counter()
    process = subprocess.Popen(list(map(str, command)), stdout=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise click.ClickException(f"{command[0]} failed")
    return Use(time.perf_counter() - start, usage.ru_maxrss / 1e6)


def write_copies(source: Path, path: Path, count: int) -> int:
    """Gives the number of models in the source."""
    with open(source) as stream:
        total = sum(line.startswith("//") for line in stream)
    with open(path, "w") as copies:
        for copy in range(-(-count // total)):
            with open(source) as stream:
                left = count - copy * total
                for line in itertools.takewhile(lambda _: left, stream):  # noqa: B023
                    is_name = copy and line.startswith(("NAME ", "ACC "))
                    copies.write(re.sub(r"^(\S+ +[^\s.]+)", rf"\1_{copy}", line) if is_name else line)
                    left -= line.startswith("//")
    return total


def pairs_in(table: Path) -> set[tuple[str, str]]:
    rows = (line.split() for line in table.read_text().splitlines() if not line.startswith("#"))
    return {(row[3], row[0]) for row in rows}


@click.command(help=__doc__)
@click.argument("source", metavar="MODELS.hmm", type=EXISTING_FILE)
@click.argument("proteins", metavar="PROTEINS.fa", type=EXISTING_FILE)
@click.argument("work", type=click.Path(file_okay=False, path_type=Path))
@click.option("--models", default=21_000, show_default=True)
@click.option("--sample", default=1, show_default=True)
def main(source: Path, proteins: Path, work: Path, models: int, sample: int) -> None:
    work.mkdir(parents=True, exist_ok=True)
    small, large, ours, theirs = (work / name for name in ("small.hmm", "large.hmm", "ours", "theirs"))
    scale = models / write_copies(source, large, models)
    small.write_bytes(source.read_bytes())
    run("hmmpress", "-f", small)
    records, some, one = list(read_fasta(proteins)), work / "some.fa", work / "one.fa"
    write_fasta(records[::sample], some)
    write_fasta(records[:1], one)

    def scan(query: Path, library: Path, *flags: object) -> Use:
        return use_of(
            *HYPSI, "scan", query, library, "-q", "--threads", 1, "--format", "domtbl", "-o", ours, *flags
        )

    hmmscan = use_of("hmmscan", "--cpu", 0, "--noali", "--cut_ga", "--domtblout", theirs, small, some)
    scan(some, small, "--cut-ga")
    expected, found = pairs_in(theirs), pairs_in(ours)
    shared = len(expected & found)
    click.echo(f"--cut-ga: {shared:,} pairs agree, of hmmscan's {len(expected):,} and hypsi's {len(found):,}")
    hmmsearch = use_of("hmmsearch", "--cpu", 0, "--noali", small, proteins)
    uses = {
        "hmmscan, scaled up": hmmscan._replace(seconds=hmmscan.seconds * scale * sample),
        "hmmsearch, scaled up": hmmsearch._replace(seconds=hmmsearch.seconds * scale),
        "hypsi, first run, one protein": scan(one, large),
        "hypsi, later run, one protein": scan(one, large),
        "hypsi": scan(proteins, large),
        "hypsi --cut-ga": scan(proteins, large, "--cut-ga"),
    }
    click.echo(f"{models:,} models and {len(records):,} proteins")
    for name, use in uses.items():
        click.echo(f"{name:32}{use.seconds:8.1f} s {use.memory:5.2f} GB")


if __name__ == "__main__":
    main()
