"""The speed and scale table of docs/scale.md. Run it with nothing else running.

    python benchmarks/scale.py LABELLED.fa QUERIES.fa WORK [PART...]

It needs Linux, two cores, 10 GB in WORK and `apt-get install ncbi-blast+ hmmer mmseqs2 diamond-aligner`.
The timed parts take about half an hour together. `ranking` times nothing, and runs only when it is named.
"""

import functools
import os
import shutil
import sys
import time
from pathlib import Path

import click
import numpy as np

sys.path.insert(0, str(Path(__file__).parents[1]))

from benchmarks.measure import HYPSI, Cost, cached, measure
from benchmarks.peers import EXISTING_FILE, Inputs, read_fasta
from benchmarks.speed import AGREED_EVALUE, Bench
from hypsi.assess.tables import read_hit_table
from hypsi.core.alphabet import decode, random_codes
from hypsi.core.sequence import Protein
from hypsi.core.targets import arrays_of
from hypsi.db.batches import Batch
from hypsi.db.database import Database, database_batches
from hypsi.db.packed_layout import Writer
from hypsi.db.packing import write_sequences
from hypsi.simd.target import INSTRUCTION_SET

FAST_MODE = ("--seeding", "words", "--fast", "--max-hits", 300)
WITH_MODEL = ("--prior", "language-model")
# With Swiss-Prot itself, these many reversed copies pass 2^32 residues.
REVERSED_COPIES = 24


def write_packed(path: Path, batches: list[Batch]) -> Path:
    with open(path, "wb") as stream:
        writer = Writer(stream)
        writer.finish(write_sequences(batches, writer)[1])
    return path


def nameless(residues: np.ndarray, lengths: np.ndarray) -> Batch:
    return Batch(residues.tobytes(), lengths, b"x" * len(lengths), np.ones(len(lengths), np.int64))


def compare(work: str, ours: Cost, peer: str, seconds: float) -> None:
    click.echo(f"{work:44}{ours}   {peer} {seconds:.1f} s: {seconds / ours.seconds:.2f} times")


def sure_hits(table: Path) -> int:
    return sum(evalue <= AGREED_EVALUE for hits in read_hit_table(table).values() for evalue in hits.values())


class Scale(Bench):
    @functools.cached_property
    def clustered(self) -> tuple[Path, Cost]:
        path, flags = self.folder / "swissprot.clustered.hdb", ("--cluster", "--word-index")
        measure(*HYPSI, "makedb", self.inputs.labelled(), path, *flags)
        cost = measure(*HYPSI, "makedb", self.inputs.swissprot(), path, *flags)
        self.hypsi(self.one_query, path, 1, *FAST_MODE)
        return path, cost

    def mmseqs(self, *words: object) -> Cost:
        shutil.rmtree(self.folder / "mm.work", ignore_errors=True)
        return measure("mmseqs", *words, self.folder / "mm.work", "--threads", 1, "-v", 0)

    @functools.cached_property
    def mmseqs_index(self) -> tuple[Path, Cost]:
        path = self.folder / "mm.db"
        for old in self.folder.glob("mm.db*"):
            old.unlink()
        measure("mmseqs", "createdb", self.inputs.swissprot(), path)
        return path, self.mmseqs("createindex", "-s", 7.5, path)

    def rounds(self) -> None:
        queries, clustered = self.inputs.speed_queries(), self.clustered[0]
        for rounds in (1, 3):
            peer = self.psiblast(queries, self.inputs.swissprot(), rounds).seconds
            compare(
                f"20 queries, packed, {rounds} round(s)",
                self.hypsi(queries, self.packed, rounds),
                "psiblast",
                peer,
            )
            plain = self.pairs(AGREED_EVALUE)
            compare("the same, clustered", self.hypsi(queries, clustered, rounds), "psiblast", peer)
            click.echo(f"  lists {len(plain & self.pairs(np.inf)) / len(plain):.2%} of {len(plain)} hits")
        self.hypsi(self.one_query, self.inputs.labelled(), 1, *WITH_MODEL)
        compare(
            "the same, with the language model",
            self.hypsi(queries, clustered, 3, *WITH_MODEL),
            "psiblast",
            peer,
        )

    def building(self) -> None:
        linclust = self.mmseqs("easy-linclust", self.inputs.swissprot(), self.folder / "mm.linclust")
        peer = linclust.seconds + self.mmseqs_index[1].seconds
        compare("clustering and indexing", self.clustered[1], "MMseqs2", peer)

    def batch_of(self, count: int) -> Path:
        database = Database.open(self.packed)
        step = len(database) // count
        return self.write("batch", [database[n * step + step // 2] for n in range(count)])

    def _against_mmseqs(self, queries: Path, rounds: int, work: str) -> Cost:
        theirs, how = self.folder / "mm.hits.tsv", ("-s", 7.5, "--num-iterations", rounds)
        peer = self.mmseqs("easy-search", *how, queries, cached(self.mmseqs_index[0]), theirs)
        ours = self.hypsi(queries, self.clustered[0], rounds, *FAST_MODE)
        compare(work, ours, "MMseqs2", peer.seconds)
        click.echo(
            f"  hits at E <= {AGREED_EVALUE}: {len(self.pairs(AGREED_EVALUE))}, and {sure_hits(theirs)}"
        )
        return ours

    def batch(self) -> None:
        queries, theirs, packed = self.batch_of(200), self.folder / "diamond.tsv", self.folder / "sp.dmnd"
        ours = self._against_mmseqs(queries, 1, "200 queries, word index")
        measure("diamond", "makedb", "--in", self.inputs.swissprot(), "--db", packed)
        how = ("--ultra-sensitive", "--threads", 1, "--max-target-seqs", 300)
        peer = measure("diamond", "blastp", "--query", queries, "--db", cached(packed), "--out", theirs, *how)
        compare("the same", ours, "DIAMOND", peer.seconds)
        click.echo(f"  DIAMOND's hits: {sure_hits(theirs)}")

    def large_batch(self) -> None:
        self._against_mmseqs(self.batch_of(2000), 1, "2,000 queries, word index")

    def iterated_batch(self) -> None:
        self._against_mmseqs(self.batch_of(200), 3, "200 queries, word index, 3 rounds")

    def labelled(self) -> None:
        work = (self.queries, self.inputs.labelled(), 5)
        compare("labelled set, 5 rounds", self.hypsi(*work), "psiblast", self.psiblast(*work).seconds)

    def fasta(self) -> None:
        by_length = sorted(read_fasta(self.inputs.speed_queries()), key=len)
        self.hypsi(self.one_query, self.inputs.swissprot(), 1)
        for query in by_length[4::6]:
            work = (self.write("single", [query]), self.inputs.swissprot(), 1)
            compare(
                f"{len(query)} residues on plain FASTA",
                self.hypsi(*work),
                "jackhmmer",
                self.jackhmmer(*work).seconds,
            )

    def two_threads(self) -> None:
        work = (self.inputs.speed_queries(), self.packed, 1)
        one, two, apart = (self.hypsi(*work, **how).seconds for how in ({}, {"threads": 2}, {"copies": 2}))
        click.echo(f"20 queries: two threads gain {one / two:.2f}, two processes {2 * one / apart:.2f}")

    def huge(self) -> None:
        """Private memory is capped. The page cache is not, so the bytes that are asked for are counted."""
        database = Database.open(self.packed)
        residues, offsets = arrays_of(database)
        filler = nameless(residues[::-1], np.diff(offsets)[::-1])
        path = write_packed(
            self.folder / "huge.hdb", [*[filler] * REVERSED_COPIES, *database_batches(self.packed)]
        )
        try:
            start = time.perf_counter()
            huge = Database.open(path)
            click.echo(f"{huge.residue_count:,} residues open in {time.perf_counter() - start:.3f} s")
            chosen = (database[n] for n in range(len(database) - 1, 0, -len(database) // 50))
            queries = self.write("short", [Protein(each.id, "", each.residues[:56]) for each in chosen])
            flags, size = ("--evalue", 1e-8, "--database-sequences", len(huge)), path.stat().st_size
            self.hypsi(queries, self.packed, 1, *flags, threads=2)
            expected, before = self.pairs(np.inf), self.bytes_read()
            search = ("search", queries, path, "--iterations", 1, "--threads", 2, "--format", "tsv", *flags)
            cost = measure("prlimit", f"--data={size // 4}", *HYPSI, *search, output=self.hits)
            passes, found = (self.bytes_read() - before) / size, len(expected & self.pairs(np.inf))
            click.echo(f"50 short queries, two threads{cost}   read {passes:.2f} times its size")
            click.echo(f"  finds {found} of the {len(expected)} hits at its far end")
        finally:
            path.unlink()

    @staticmethod
    def bytes_read() -> int:
        """By this process and by those that it has waited for."""
        return int(Path(f"/proc/{os.getpid()}/io").read_text().split()[1])

    def million(self) -> None:
        random = np.random.default_rng(1)
        codes = random_codes(random, (100,))
        query = self.write("query", [Protein("query", "", decode(codes))])
        for count in (100_000, 1_000_000):
            kept = random.random((count, len(codes)), np.float32) < 0.6
            relatives = nameless(
                np.where(kept, codes, random_codes(random, kept.shape)), np.full(count, len(codes))
            )
            cost = self.hypsi(query, write_packed(self.folder / "relatives.hdb", [relatives]), 1)
            click.echo(f"{count:9,} relatives{cost}   {self.hits.read_bytes().count(10):,} rows")

    def ranking(self) -> None:
        plain, clustered = self.inputs.with_background(), self.folder / "background.hdb"
        measure(*HYPSI, "makedb", plain, clustered, "--cluster", "--word-index")
        modes = {"plain": (plain,), "clustered": (clustered,), "words": (clustered, "--seeding", "words")}
        # The labelled set alone, in fast mode with the thresholds of a large database. E-values grow with it.
        alone = self.folder / "labelled.hdb"
        measure(*HYPSI, "makedb", self.inputs.labelled(), alone, "--cluster", "--word-index")
        modes["large"] = (alone, *FAST_MODE, "--database-sequences", 500_000, "--evalue", 1000)
        for rounds in (1, 3, 5):
            for name, (database, *flags) in modes.items():
                self.hypsi(self.queries, database, rounds, "--evalue", 100, *flags, threads=2)
                self.hits.replace(self.folder / f"ranking.{name}.{rounds}.tsv")
        click.echo(f"give {self.folder}/ranking.*.tsv to hypsi assess")


TIMED = (
    "rounds",
    "labelled",
    "fasta",
    "two_threads",
    "building",
    "batch",
    "large_batch",
    "iterated_batch",
    "huge",
    "million",
)


@click.command(help=__doc__)
@click.argument("labelled", type=EXISTING_FILE)
@click.argument("queries", type=EXISTING_FILE)
@click.argument("work", type=click.Path(file_okay=False, path_type=Path))
@click.argument("parts", nargs=-1, type=click.Choice([*TIMED, "ranking"]))
def main(labelled: Path, queries: Path, work: Path, parts: tuple[str, ...]) -> None:
    work.mkdir(parents=True, exist_ok=True)
    bench = Scale(Inputs(labelled, work), queries)
    click.echo(f"vectors: {INSTRUCTION_SET}")
    for part in parts or TIMED:
        getattr(bench, part)()


if __name__ == "__main__":
    main()
