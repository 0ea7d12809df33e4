"""What each special case earns: five rounds on a labelled set, with one switched off at a time."""

import sys
import time
import warnings
from pathlib import Path
from unittest import mock

import click

sys.path.insert(0, str(Path(__file__).parents[1]))

import hypsi
from benchmarks.peers import EXISTING_FILE, read_fasta
from benchmarks.sensitivity import table_of
from hypsi.assess.assessment import Assessment
from hypsi.assess.labels import read_labels

_SEARCH, _ITERATING = "hypsi.core.tuning", "hypsi.methods.iterate.tuning"
# For each case, the constant and the value that switch it off.
CASES = {
    "nothing": (f"{_SEARCH}.MOST_ROWS", 1000),
    "motif-shape": (f"{_SEARCH}.MOST_MOTIF_COST", 0.0),
    "motif-repeats": (f"{_SEARCH}.CHANCE_SHIFT_SCORE", 1e9),
    "support": ("hypsi.methods.iterate.inclusion._weighs_support", lambda options: False),
    "signal-peptide": (f"{_ITERATING}.SIGNAL_HYDROPATHY", 1e9),
    "near-relatives": (f"{_SEARCH}.NEAR_RELATIVE_COST", 1e9),
    "kept-overhang": (f"{_SEARCH}.SAFE_OVERHANG", 0),
    "damped-filter": ("hypsi.seeding.diagonals._damped", lambda profile: profile._letter_weights),
    "jump-cost-growth": (f"{_SEARCH}.JUMP_COST_GROWTH", 0.0),
    "sharp-short-queries": (f"{_SEARCH}.FEWEST_TOTAL_BITS", 0.0),
}


@click.command(help=__doc__)
@click.argument("labelled", type=EXISTING_FILE)
@click.argument("queries", type=EXISTING_FILE)
@click.argument("cases", nargs=-1, type=click.Choice(CASES))
def main(labelled: Path, queries: Path, cases: tuple[str, ...]) -> None:
    warnings.simplefilter("ignore", hypsi.HypsiWarning)
    database, proteins, labels = hypsi.Database.open(labelled), read_fasta(queries), read_labels(labelled)
    for name in cases or CASES:
        with mock.patch(*CASES[name]):
            start = time.process_time()
            table = table_of(hypsi.search(each, database, threads=1) for each in proteins)
            seconds = time.process_time() - start
        measures = Assessment(labels, {name: table}, list(table), samples=0).measures(name)
        shown = (f"{key} {measures[key]:.4f}" for key in ("roc", "epq@0.001", "epq@0.01", "epq@1"))
        click.echo(f"without {name:22}{'  '.join(shown)}  {seconds:.1f} s")


if __name__ == "__main__":
    main()
