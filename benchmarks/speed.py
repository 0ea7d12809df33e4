"""Speed and memory beside psiblast and jackhmmer. Run it with nothing else running.

    python benchmarks/speed.py LABELLED.fa QUERIES.fa WORK [PART...]

It needs Linux and `apt-get install ncbi-blast+ hmmer`. All parts together take about half an hour.
"""

import os
import statistics
import sys
import tempfile
import time
from pathlib import Path
from unittest import mock

import click
import numpy as np

sys.path.insert(0, str(Path(__file__).parents[1]))

from benchmarks.measure import HYPSI, Cost, cached, measure
from benchmarks.peers import EXISTING_FILE, MOST_HITS, Inputs, blast_index, read_fasta, write_fasta
from hypsi.align.striped import StripedProfile
from hypsi.assess.tables import read_hit_table
from hypsi.core.alphabet import decode, random_codes
from hypsi.core.options import Options
from hypsi.core.sequence import Protein
from hypsi.core.targets import arrays_of
from hypsi.db.database import Database
from hypsi.methods.iterate.method import start_profile
from hypsi.profile.model import letter_weights
from hypsi.seeding.diagonals import DiagonalSeeder
from hypsi.simd.target import INSTRUCTION_SET

AGREED_EVALUE = 1e-3


class Bench:
    def __init__(self, inputs: Inputs, queries: Path) -> None:
        self.inputs, self.queries, self.folder = inputs, queries, inputs.folder
        self.packed, self.hits = self.folder / "swissprot.hdb", self.folder / "speed.hits.tsv"
        self.one_query = self.write("one", read_fasta(queries)[:1])
        measure(*HYPSI, "makedb", inputs.swissprot(), self.packed)
        for seeding in ("diagonals", "words"):
            self.hypsi(self.one_query, inputs.labelled(), 5, "--seeding", seeding)

    def write(self, name: str, proteins: list[Protein]) -> Path:
        write_fasta(proteins, self.folder / f"speed.{name}.fa")
        return self.folder / f"speed.{name}.fa"

    def hypsi(
        self, queries: Path, database: Path, rounds: int, *flags: object, threads: int = 1, copies: int = 1
    ) -> Cost:
        settings = ("--iterations", rounds, "--threads", threads, "--format", "tsv", *flags)
        return measure(
            *HYPSI, "search", queries, cached(database), *settings, output=self.hits, copies=copies
        )

    def psiblast(self, queries: Path, database: Path, rounds: int) -> Cost:
        settings = ("-num_iterations", rounds, "-max_target_seqs", MOST_HITS, "-outfmt", 6)
        return measure(
            "psiblast", "-query", queries, "-db", cached(blast_index(database)), *settings, output=self.hits
        )

    def jackhmmer(self, queries: Path, database: Path, rounds: int) -> Cost:
        return measure(
            "jackhmmer", "--cpu", 0, "-N", rounds, "--noali", "--tblout", self.hits, queries, cached(database)
        )

    def pairs(self, evalue: float) -> set[tuple[str, str]]:
        table = read_hit_table(self.hits)
        return {
            (query, hit) for query, hits in table.items() for hit, value in hits.items() if value <= evalue
        }

    def swissprot(self, rounds: int) -> None:
        queries = self.inputs.speed_queries()
        ours = self.hypsi(queries, self.packed, rounds)
        click.echo(f"Swiss-Prot, {rounds} round(s), {INSTRUCTION_SET}\n  hypsi      {ours}")
        strong, listed, agreed = self.pairs(AGREED_EVALUE), self.pairs(np.inf), []
        for peer in (self.psiblast, self.jackhmmer):
            cost = peer(queries, self.inputs.swissprot(), rounds)
            click.echo(f"  {peer.__name__:11}{cost}   {cost.seconds / ours.seconds:.1f} times as long")
            agreed += [self.pairs(AGREED_EVALUE)] if rounds == 1 else []
        if agreed:
            both = set.intersection(*agreed)
            shares = (
                f"{len(both & listed) / len(both):.1%}, and {len(both & strong) / len(both):.1%} at that E"
            )
            click.echo(
                f"  of {len(both)} hits that both peers have at E <= {AGREED_EVALUE}, hypsi lists {shares}"
            )

    def one_round(self) -> None:
        self.swissprot(1)
        if INSTRUCTION_SET == "avx512":
            with mock.patch.dict(os.environ, HYPSI_SIMD="avx2"):
                self.hypsi(self.one_query, self.inputs.labelled(), 5)
                click.echo(f"  AVX2 forced{self.hypsi(self.inputs.speed_queries(), self.packed, 1)}")

    def three_rounds(self) -> None:
        self.swissprot(3)

    def seeders(self) -> None:
        found = {}
        for seeding in ("none", "diagonals", "words"):
            cost = self.hypsi(self.queries, self.inputs.labelled(), 1, "--seeding", seeding)
            found[seeding] = self.pairs(AGREED_EVALUE)
            kept = len(found[seeding] & found["none"]) / len(found["none"])
            click.echo(f"labelled set, 1 round, {seeding:10}{cost}   keeps {kept:.1%}")

    def small(self) -> None:
        for program in (self.hypsi, self.psiblast):
            cost = program(self.queries, self.inputs.labelled(), 5)
            click.echo(f"labelled set, 5 rounds, {program.__name__:9}{cost}")

    def start(self) -> None:
        numba = statistics.median(measure(sys.executable, "-c", "import numba").seconds for _ in range(7))
        warm = statistics.median(
            self.hypsi(self.one_query, self.inputs.labelled(), 5).seconds for _ in range(7)
        )
        click.echo(f"one query {warm:.2f} s, import numba {numba:.2f} s: {warm / numba:.1f} times")
        with tempfile.TemporaryDirectory() as empty, mock.patch.dict(os.environ, HYPSI_CACHE=empty):
            click.echo(f"first run {self.hypsi(self.one_query, self.inputs.labelled(), 5)}")

    def threads(self) -> None:
        queries = read_fasta(self.inputs.speed_queries())
        for name, chosen, rounds in (("eight", queries[:8], 1), ("longest", [max(queries, key=len)], 2)):
            work = (self.write(name, chosen), self.packed, rounds)
            one, two, apart = (
                self.hypsi(*work, **how).seconds for how in ({}, {"threads": 2}, {"copies": 2})
            )
            click.echo(f"{name}: two threads gain {one / two:.2f}, two processes {2 * one / apart:.2f}")

    def scale(self) -> None:
        queries = self.write("three", read_fasta(self.inputs.speed_queries())[:3])
        with tempfile.TemporaryDirectory(dir=self.folder) as scratch:
            text, packed = Path(scratch, "ten.fa"), Path(scratch, "ten.hdb")
            measure("cat", *[self.inputs.swissprot()] * 10, output=text)
            click.echo(f"packing ten copies {measure(*HYPSI, 'makedb', text, packed)}")
            once, tenfold = self.hypsi(queries, self.packed, 1), self.hypsi(queries, packed, 1)
        click.echo(f"once {once}, ten copies {tenfold}: {tenfold.seconds / once.seconds:.1f} times")

    def extremes(self) -> None:
        random = np.random.default_rng(1)

        def relative(codes: np.ndarray) -> np.ndarray:
            return np.where(random.random(len(codes)) < 0.5, codes, random_codes(random, codes.shape))

        usual, giant = random_codes(random, (300,)), random_codes(random, (35_000,))
        pieces = [relative(giant[start : start + 300]) for start in range(0, 34_000, 17)]
        cases = {
            "50,000 relatives": (usual, [relative(usual) for _ in range(50_000)]),
            "35,000-residue query": (giant, [giant, relative(giant), *pieces]),
            "120,000-residue target": (usual, [np.append(random_codes(random, (119_700,)), relative(usual))]),
        }
        for name, (query, relatives) in cases.items():
            targets = [Protein(f"relative{n}", "", decode(codes)) for n, codes in enumerate(relatives)]
            database = self.write("targets", targets + read_fasta(self.inputs.labelled()))
            cost = self.hypsi(self.write("query", [Protein("query", "", decode(query))]), database, 2)
            found = sum(hit.startswith("relative") for _, hit in self.pairs(1e-5))
            click.echo(f"{name:24}{cost}   finds {found} of {len(relatives)}")

    def kernels(self) -> None:
        residues, offsets = arrays_of(Database.open(self.packed))
        for length in (100, 400, 1000):
            profile = start_profile(decode(random_codes(np.random.default_rng(1), (length,))), Options())
            start = time.perf_counter()
            DiagonalSeeder(letter_weights(profile)).scores(residues, offsets[:100_001])
            middle = time.perf_counter()
            StripedProfile(profile).scores(residues, offsets[:5000].copy(), offsets[1:5001].copy())
            diagonal, hybrid = (
                offsets[100_000] / (middle - start),
                offsets[5000] / (time.perf_counter() - middle),
            )
            click.echo(
                f"{length} columns: diagonal {length * diagonal / 1e9:.0f}, "
                f"hybrid {length * hybrid / 1e9:.1f} billion cells a second"
            )


PARTS = (
    "one_round",
    "three_rounds",
    "seeders",
    "small",
    "start",
    "threads",
    "scale",
    "extremes",
    "kernels",
)


@click.command(help=__doc__)
@click.argument("labelled", type=EXISTING_FILE)
@click.argument("queries", type=EXISTING_FILE)
@click.argument("work", type=click.Path(file_okay=False, path_type=Path))
@click.argument("parts", nargs=-1, type=click.Choice(PARTS))
def main(labelled: Path, queries: Path, work: Path, parts: tuple[str, ...]) -> None:
    work.mkdir(parents=True, exist_ok=True)
    bench = Bench(Inputs(labelled, work), queries)
    for part in parts or PARTS:
        getattr(bench, part)()


if __name__ == "__main__":
    main()
