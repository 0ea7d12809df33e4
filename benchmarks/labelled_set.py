"""Make the labelled set and its queries from the public ASTRAL file.

    python benchmarks/labelled_set.py ASTRAL.fa LABELLED.fa QUERIES.fa

ASTRAL.fa is astral-scopedom-seqres-gd-sel-gs-bib-40-2.07.fa of scop.berkeley.edu, by the SCOPe curators.
"""

import sys
import tomllib
from pathlib import Path

import click

sys.path.insert(0, str(Path(__file__).parents[1]))

from benchmarks.peers import EXISTING_FILE, read_fasta, write_fasta


@click.command(help=__doc__)
@click.argument("astral", type=EXISTING_FILE)
@click.argument("labelled", type=click.Path(dir_okay=False, path_type=Path))
@click.argument("queries", type=click.Path(dir_okay=False, path_type=Path))
def main(astral: Path, labelled: Path, queries: Path) -> None:
    chosen = tomllib.loads(Path(__file__).with_suffix(".toml").read_text())
    folds, names = set(chosen["folds"].split()), chosen["queries"].split()
    kept = {
        each.id: each for each in read_fasta(astral) if ".".join(each.description.split(".")[:2]) in folds
    }
    if missing := [name for name in names if name not in kept]:
        raise click.ClickException(f"{astral} lacks {missing[0]}, so it is another release of ASTRAL")
    write_fasta(kept.values(), labelled)
    write_fasta((kept[name] for name in names), queries)
    click.echo(f"{len(kept):,} domains, {len(names)} queries")


if __name__ == "__main__":
    main()
