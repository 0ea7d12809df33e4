"""The speed of `search --embeddings`, without the model's time. Run it with nothing else running.

    python benchmarks/embeddings_speed.py EMBEDDED.hdb WORK

EMBEDDED.hdb comes from `makedb --embeddings`. It is copied to 40 million residues, and some of its own
sequences are the queries. It needs `apt-get install ncbi-blast+`.
"""

import sys
import time
from dataclasses import replace
from pathlib import Path

import click

sys.path.insert(0, str(Path(__file__).parents[1]))

import hypsi
from benchmarks.measure import HYPSI, cached, measure
from benchmarks.peers import EXISTING_FILE, blast_index, write_fasta
from hypsi.align.striped import StripedProfile
from hypsi.core.options import Options
from hypsi.core.targets import arrays_of
from hypsi.db.embedded import embeddings_of
from hypsi.embeddings.scoring import alignment_scores
from hypsi.embeddings.weights import columns_of
from hypsi.methods.iterate.method import start_profile

RESIDUES, QUERIES = 40_000_000, 20


def compare_kernels(database: hypsi.Database) -> None:
    stored, (residues, offsets) = embeddings_of(database), arrays_of(database)
    assert stored is not None
    targets, cells, seconds = stored.take(offsets[:2001].argsort()[:-1]), 0, [0.0, 0.0]
    starts, ends = offsets[:2000].copy(), offsets[1:2001].copy()
    for number in range(0, 2000, 100):
        striped, columns = (
            StripedProfile(start_profile(database[number], Options())),
            columns_of(targets[number].codes),
        )
        start = time.perf_counter()
        alignment_scores(columns, targets.codes, starts, ends)
        middle = time.perf_counter()
        striped.scores(residues, starts, ends)
        if number:  # The first may have to load the kernels.
            cells += striped.length * ends[-1]
            seconds = [seconds[0] + middle - start, seconds[1] + time.perf_counter() - middle]
    click.echo(
        f"billions of cells a second: {cells / seconds[0] / 1e9:.1f}, hybrid {cells / seconds[1] / 1e9:.1f}"
    )


@click.command(help=__doc__)
@click.argument("embedded", type=EXISTING_FILE)
@click.argument("work", type=click.Path(file_okay=False, path_type=Path))
def main(embedded: Path, work: Path) -> None:
    work.mkdir(parents=True, exist_ok=True)
    database, (fasta, packed, queries) = (
        hypsi.Database.open(embedded),
        (work / n for n in ("all.fa", "all.hdb", "q.fa")),
    )
    compare_kernels(database)
    proteins, copies = list(database), -(-RESIDUES // database.residue_count)
    write_fasta((replace(each, id=f"{each.id}.{n}") for n in range(copies) for each in proteins), fasta)
    write_fasta(proteins[:: len(proteins) // QUERIES][:QUERIES], queries)
    plain, large = (
        hypsi.makedb(fasta, work / "plain.hdb"),
        hypsi.makedb(fasta, packed, embeddings=True, reuse=[embedded]),
    )
    added = packed.stat().st_size - Path(plain.name).stat().st_size
    click.echo(
        f"{large.residue_count:,} residues, with {added / large.residue_count:.1f} bytes of embeddings each"
    )
    # Checkpoints hold the prior, and the first search leaves the queries' embeddings in the cache.
    measure(*HYPSI, "profile", "build", queries, f"{work}/profiles/", "--prior", "language-model")
    profiles = [hypsi.Profile.load(path) for path in sorted((work / "profiles").iterdir())]
    for _ in range(2):
        cached(packed)
        start = time.perf_counter()
        for profile in profiles:
            hypsi.search(profile, large, embeddings=True, iterations=1, threads=1)
        ours = time.perf_counter() - start
    peer = measure("psiblast", "-query", queries, "-db", cached(blast_index(fasta)), "-outfmt", 6).seconds
    click.echo(
        f"{QUERIES} queries, one at a time: {ours:.1f} s, psiblast {peer:.1f} s: {peer / ours:.2f} times"
    )


if __name__ == "__main__":
    main()
