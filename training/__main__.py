"""The command that retrains the null model and the context prior."""

from pathlib import Path

import click
import torch

import hypsi
from training.context_network import train_context
from training.families import write_families
from training.null_network import train_null
from training.representatives import write_representatives

PACKAGE = Path(hypsi.__file__).parent


@click.command()
@click.argument("swissprot", type=click.Path(exists=True, path_type=Path))
@click.argument("work", type=click.Path(file_okay=False, path_type=Path))
@click.option("--seed", default=1, show_default=True)
@click.option("--families", default=1500, show_default=True, help="How many alignments to build.")
@click.option("--steps", default=10_000, show_default=True, help="Training steps of the context prior.")
@click.option("--keep-null", is_flag=True, help="Train only the context prior.")
def main(swissprot: Path, work: Path, seed: int, families: int, steps: int, keep_null: bool) -> None:
    """Train on the proteins in SWISSPROT, and replace the weights in the package.

    The thinned database and the alignments are kept in WORK, and a second run reuses them.
    """
    torch.set_num_threads(1)
    work.mkdir(parents=True, exist_ok=True)
    representatives, alignments, partial = (
        work / "representatives.fa",
        work / "families.jsonl",
        work / "partial",
    )
    if not representatives.exists():
        write_representatives(swissprot, partial, seed)
        partial.replace(representatives)
    if not keep_null:
        train_null(representatives, PACKAGE / "stats" / "null_model.npz", seed)
    if not alignments.exists():
        write_families(representatives, partial, families, threads=2)
        partial.replace(alignments)
    train_context(alignments, PACKAGE / "profile" / "priors" / "context.npz", steps, seed)


if __name__ == "__main__":
    main()
