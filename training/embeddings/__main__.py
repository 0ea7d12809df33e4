"""Remakes the head of `--embeddings`, and the fit of its E-values.

    python -m training.embeddings DOMAINS.fa PAIRS.tsv SWISSPROT.fa WORK

DOMAINS.fa has SCOP labels, and PAIRS.tsv has their structural alignments. The model reads 1.6 million
residues once, into WORK, and the rest takes about ten minutes. WORK/0 and WORK/1 get a head and a fit from
each half of the folds, which benchmarks/embeddings.py measures on the other half.
"""

import json
import logging
from pathlib import Path

import click

import hypsi.embeddings
from hypsi.core.options import DEFAULT_MODEL
from hypsi.embeddings.head import Head
from hypsi.embeddings.shipped import FIT, HEAD
from training.embeddings.examples import Examples, read_examples
from training.embeddings.fit import fitted, scored_pairs
from training.embeddings.head import made_head
from training.embeddings.readings import LAYERS, Readings
from training.embeddings.sampling import Settings


def train(examples: Examples, readings: Readings, settings: Settings, work: Path, output: Path) -> None:
    """A head scores the folds that it learned from too well, so a fit comes from the other half's head."""
    halves, samples = examples.halves(), []
    heads = [made_head(half, readings, settings) for half in halves]
    for number, half in enumerate(halves):
        samples.append(scored_pairs(half, readings, Head.read(heads[1 - number])))
        _save(work / str(number), heads[number], fitted(samples[-1:])._asdict())
        (work / str(number) / "folds.txt").write_text(" ".join(sorted(set(map(half.fold, half.families)))))
    _save(output, made_head(examples, readings, settings), fitted(samples)._asdict())


def _save(folder: Path, head: bytes, fit: dict[str, list[list[float]]]) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    (folder / HEAD).write_bytes(head)
    lines = (f"  {json.dumps(name)}: {json.dumps(table)}" for name, table in fit.items())
    (folder / FIT).write_text("{\n" + ",\n".join(lines) + "\n}\n")


@click.command(help=__doc__)
@click.argument(
    "inputs", nargs=3, type=click.Path(exists=True, path_type=Path), metavar="DOMAINS PAIRS SWISSPROT"
)
@click.argument("work", type=click.Path(file_okay=False, path_type=Path))
@click.option("--model", default=DEFAULT_MODEL, show_default=True)
@click.option("--layer", "layers", type=int, multiple=True, default=LAYERS, show_default=True)
def main(inputs: tuple[Path, Path, Path], work: Path, model: str, layers: tuple[int, ...]) -> None:
    logging.basicConfig(level=logging.INFO, format="%(message)s")
    work.mkdir(parents=True, exist_ok=True)
    examples, readings = read_examples(*inputs, work), Readings(work, layers, model)
    readings.make(examples.letters.values())
    train(examples, readings, Settings(), work, Path(hypsi.embeddings.__file__).parent)


if __name__ == "__main__":
    main()
