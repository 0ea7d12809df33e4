"""The language model's speed and memory on one thread, beside those of another checkout of hypsi.

    python benchmarks/model.py PROTEINS.fa OTHER_CHECKOUT

It times one round of the language-model prior among the first proteins of the file, less a run on a
peptide, which is the time to start. Memory is the peak of all resident pages, mapped weights included.
"""

import itertools
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import click

sys.path.insert(0, str(Path(__file__).parents[1]))

from benchmarks.measure import HYPSI
from hypsi.io.queries import read_queries


def build(checkout: Path, sequences: list[str], model: str) -> tuple[float, float]:
    """Seconds and gigabytes."""
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "in.fa").write_text("".join(f">p{n}\n{each}\n" for n, each in enumerate(sequences)))
        command = (
            *HYPSI,
            "search",
            "in.fa",
            "in.fa",
            "--iterations",
            "1",
            "--model",
            model,
            "--threads",
            "1",
        )
        settings = os.environ | {"PYTHONPATH": str(checkout.resolve())}
        start = time.perf_counter()
        process = subprocess.Popen([*command, "-q"], cwd=folder, env=settings, stdout=subprocess.DEVNULL)
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise click.ClickException(f"hypsi failed in {checkout}")
    return time.perf_counter() - start, usage.ru_maxrss / 1e6


@click.command(help=__doc__)
@click.argument("proteins", type=click.Path(exists=True))
@click.argument("other", type=click.Path(exists=True, path_type=Path))
@click.option("--count", default=20, show_default=True, help="How many proteins to read.")
@click.option("--model", default="facebook/esm2_t30_150M_UR50D", show_default=True)
def main(proteins: str, other: Path, count: int, model: str) -> None:
    sequences = [query.residues for query in itertools.islice(read_queries(proteins), count)]
    rates = []
    for checkout in (Path(__file__).parents[1], other):
        # The first run may have to compile kernels and convert weights.
        start = min(build(checkout, [sequences[0][:10]], model)[0] for _ in range(2))
        seconds, memory = build(checkout, sequences, model)
        rates.append(sum(map(len, sequences)) / (seconds - start))
        click.echo(f"{checkout}: {rates[-1]:.0f} residues a second, {start:.1f} s to start, {memory:.2f} GB")
    click.echo(f"{rates[0] / rates[1]:.1f} times as fast")


if __name__ == "__main__":
    main()
