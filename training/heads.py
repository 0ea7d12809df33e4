"""The command that retrains the heads of the language-model prior: `python -m training.heads --help`."""

import hashlib
import json
from pathlib import Path

import click
import numpy as np
import torch

import hypsi
from hypsi.core.msa import Msa
from hypsi.core.options import thread_count
from hypsi.profile.language import esm
from hypsi.profile.language.head import head_inputs
from hypsi.profile.language.reading import open_model
from hypsi.profile.rows import diverse_rows
from training.families import MOST_ROWS, read_families, write_families
from training.head_network import first_row_targets, train_head
from training.representatives import write_representatives
from training.structures import read_structural_families

MODELS = [f"facebook/esm2_{size}_UR50D" for size in ("t6_8M", "t12_35M", "t30_150M")]
# A family teaches something once its remote rows add up to this share of a row in each column.
LEAST_REMOTE = 0.15
FILE = click.Path(exists=True, dir_okay=False, path_type=Path)


def deepened(seed: Msa, database: hypsi.Database) -> Msa:
    """The family as the present heads find it, which is with more remote rows than the matrix prior gives."""
    cutoffs = {"evalue": 1e-3, "inclusion_evalue": 1e-3}
    msa = hypsi.search(seed.rows[0], database, prior="language-model", iterations=2, **cutoffs).profile.msa
    return msa.with_rows(diverse_rows(msa.codes, MOST_ROWS))


def train_for(
    model: str, families: list[Msa], layers: list[int], work: Path, output: Path, steps: int, seed: int
) -> None:
    """The model's vectors are kept in `work`."""
    loaded = open_model(model)
    layers = layers or [loaded.shape[0]]
    examples = []
    for msa in families:
        letters = msa.rows[0][: esm.WINDOW]
        kept = (
            work / f"{Path(model).name}.{hashlib.sha256(f'{layers}{letters}'.encode()).hexdigest()[:16]}.npy"
        )
        if not kept.exists():
            [reading] = loaded.read([letters], layers, thread_count(None))
            np.save(kept, head_inputs(letters, *reading).astype(np.float16))
        examples.append((np.load(kept), first_row_targets(msa)[: esm.WINDOW]))
    about = {"model": model, "weights": loaded.digest, "shape": loaded.shape, "layers": layers}
    train_head(examples, about, output, steps, seed)


@click.command()
@click.argument("swissprot", type=FILE)
@click.argument("work", type=click.Path(file_okay=False, path_type=Path))
@click.option("--model", "models", multiple=True, default=MODELS, help="Only these models.")
@click.option(
    "--layer", "layers", multiple=True, type=int, help="Read these layers, from 1.  [default: the last]"
)
@click.option("--families", default=826, show_default=True, help="How many alignments to build.")
@click.option(
    "--structures", nargs=2, type=FILE, metavar="DOMAINS.fa PAIRS.tsv", help="Also learn from these."
)
@click.option("--steps", default=1200, show_default=True)
@click.option("--seed", default=1, show_default=True)
def main(
    swissprot: Path,
    work: Path,
    models: tuple[str, ...],
    layers: tuple[int, ...],
    families: int,
    structures: tuple[Path, Path] | None,
    steps: int,
    seed: int,
) -> None:
    """Train on the proteins in SWISSPROT, and replace the heads in the package. WORK is reused."""
    torch.set_num_threads(1)
    (work / "vectors").mkdir(parents=True, exist_ok=True)
    representatives, seeds, deep = (
        work / name for name in ("representatives.fa", "seeds.jsonl", "deep.jsonl")
    )
    partial = work / "partial"
    if not representatives.exists():
        write_representatives(swissprot, partial, seed)
        partial.replace(representatives)
    if not seeds.exists() and families:
        write_families(representatives, partial, families, threads=2)
        partial.replace(seeds)
    if not deep.exists() and families:
        database = hypsi.Database.open(representatives)
        useful = (
            msa
            for msa in read_families(seeds)
            if first_row_targets(msa)[:, :20].sum(axis=1).mean() > LEAST_REMOTE
        )
        partial.write_text("".join(json.dumps(deepened(msa, database).rows) + "\n" for msa in useful))
        partial.replace(deep)
    chosen = (read_families(deep) if families else []) + (
        read_structural_families(*structures) if structures else []
    )
    for model in models:
        output = Path(esm.__file__).with_name(f"{Path(model).name}.npz")
        train_for(model, chosen, list(layers), work / "vectors", output, steps, seed)


if __name__ == "__main__":
    main()
