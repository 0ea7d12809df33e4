"""hypsi scan against hmmscan: time on one thread, and the share of hmmscan's hits that hypsi finds.

    python benchmarks/scan.py LABELLED.fa QUERIES.fa WORK

The library has an HMM for each of QUERIES.fa, built by hmmbuild from two jackhmmer rounds on LABELLED.fa. It
is kept in WORK. The proteins are 1,000 evenly spaced ones of Swiss-Prot. It needs `apt-get install hmmer`.
"""

import json
import os
import random
import sys
import tempfile
import time
from collections import Counter
from dataclasses import replace
from pathlib import Path

import click

sys.path.insert(0, str(Path(__file__).parents[1]))

from benchmarks.peers import EXISTING_FILE, Inputs, read_fasta, run, write_fasta
from hypsi.assess.tables import HitTable, read_hit_table
from hypsi.core.sequence import Protein
from hypsi.db.database import Database

PROTEINS = 1000
STRONG_EVALUE = 1e-5
HYPSI = (sys.executable, "-c", "from hypsi.cli.main import main; main()")


def make_library(inputs: Inputs, queries: Path) -> Path:
    library = inputs.folder / "scan.library.hmm"
    if not Path(f"{library}.h3p").exists():
        alignments = library.with_suffix(".sto")
        run("jackhmmer", "--cpu", 0, "-N", 2, "--noali", "-A", alignments, queries, inputs.labelled())
        run("hmmbuild", "--cpu", 0, "--amino", library, alignments)
        run("hmmpress", "-f", library)
    return library


def make_proteins(inputs: Inputs) -> Path:
    path = inputs.folder / "scan.queries.fa"
    if not path.exists():
        database = Database.open(inputs.swissprot())
        write_fasta((database[n * (len(database) // PROTEINS)] for n in range(PROTEINS)), path)
    return path


def timed(*command: object) -> str:
    start, before = time.perf_counter(), os.times()
    run(*command)
    after = os.times()
    processor = after.children_user + after.children_system - before.children_user - before.children_system
    return f"{time.perf_counter() - start:6.1f} s  ({processor:.1f} s of processor time)"


def pairs(table: HitTable, evalue: float) -> set[tuple[str, str]]:
    return {(query, family) for query, hits in table.items() for family in hits if hits[family] <= evalue}


def shuffled(protein: Protein) -> Protein:
    letters = random.Random(protein.residues).sample(protein.residues, len(protein))
    return replace(protein, residues="".join(letters))


@click.command(help=__doc__)
@click.argument("labelled", type=EXISTING_FILE)
@click.argument("queries", type=EXISTING_FILE)
@click.argument("work", type=click.Path(file_okay=False, path_type=Path))
def main(labelled: Path, queries: Path, work: Path) -> None:
    inputs = Inputs(labelled, work)
    library, proteins = make_library(inputs, queries), make_proteins(inputs)
    with tempfile.TemporaryDirectory() as name:
        theirs, ours, other, fresh = (
            Path(name, part) for part in ("theirs", "ours", "other.fa", "fresh.hmm")
        )

        def scan(query: Path, *flags: object) -> str:
            return timed(*HYPSI, "scan", query, fresh, "--threads", 1, "--output", ours, *flags)

        # The first scan compiles what it needs. A library that has never been seen then shows calibration.
        fresh.write_text(library.read_text().partition("//")[0] + "//\n")
        scan(proteins)
        fresh.write_text(library.read_text().replace("]", f"] {time.time()}", 1))
        hmmscan = ("hmmscan", "--cpu", 0, "--noali", "-o", os.devnull, "--tblout", theirs, library, proteins)
        click.echo(f"{library.read_text().count('NAME ')} HMMs, {PROTEINS:,} proteins")
        click.echo(f"hmmscan, pressed library {timed(*hmmscan)}")
        click.echo(f"hypsi, first run         {scan(proteins)}")
        click.echo(f"hypsi, --evalue 10       {scan(proteins, '--evalue', 10)}")
        click.echo(f"hypsi                    {scan(proteins, '--format', 'tsv')}")
        strong, found = pairs(read_hit_table(theirs), STRONG_EVALUE), read_hit_table(ours)
        click.echo(f"hmmscan has {len(strong)} hits at E up to {STRONG_EVALUE:g}")
        for evalue in (0.1, STRONG_EVALUE):
            own = pairs(found, evalue)
            click.echo(
                f"hypsi, E up to {evalue:g}: {len(strong & own) / len(strong):.1%} of those, of {len(own)}"
            )
        write_fasta(map(shuffled, read_fasta(proteins)), other)
        for label, query in (("proteins", proteins), ("shuffled", other)):
            scan(query, "--format", "json")
            results = json.loads(ours.read_text())["queries"]
            flags = Counter(flag for result in results for flag in result["flags"])
            click.echo(
                f"{label}: {sum(bool(result['chain']) for result in results)} chains, flags {dict(flags)}"
            )


if __name__ == "__main__":
    main()
