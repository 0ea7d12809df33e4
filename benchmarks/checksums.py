"""The share of a search's processor time that goes to the checksums of a packed database.

Each query opens the database anew, so it checks all that it reads. That is the worst case: a batch, and every
round after the first, find the blocks checked. The share is of the search alone, without the start of Python.
"""

import time
from pathlib import Path
from unittest import mock

import click

import hypsi
from hypsi.db.checked_array import CheckedArray


@click.command(help=__doc__)
@click.argument("queries", type=click.Path(exists=True, path_type=Path))
@click.argument("database", type=click.Path(exists=True, path_type=Path))
@click.option("--seeding", default="diagonals", show_default=True)
def main(queries: Path, database: Path, seeding: str) -> None:
    proteins, spent = list(hypsi.Database.open(queries)), [0.0]
    compare = CheckedArray._compare

    def timed(*arguments: object) -> None:
        start = time.process_time()
        compare(*arguments)  # type: ignore[arg-type]
        spent[0] += time.process_time() - start

    def seconds(chosen: list) -> float:
        start = time.process_time()
        for protein in chosen:
            hypsi.search(protein, database, iterations=1, threads=1, seeding=seeding)  # type: ignore[arg-type]
        return time.process_time() - start

    seconds(proteins[:1])  # Loads the kernels.
    with mock.patch.object(CheckedArray, "_compare", timed):
        whole = seconds(proteins)
    click.echo(f"{len(proteins)} queries: {spent[0]:.3f} s of {whole:.1f} s, {spent[0] / whole:.1%}")


if __name__ == "__main__":
    main()
