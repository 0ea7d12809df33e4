"""`hypsi jackhmmer` beside jackhmmer, at the flags of the structure predictors.

    python benchmarks/jackhmmer.py LABELLED.fa WORK [PART]... [--queries N] [--threads N]

PART is rows, false-rows, speed, shards, million or large. `large` needs 5 GB in WORK, and is left out unless
it is named. hypsi sees this environment, so HYPSI_PRIOR=language-model measures that prior. jackhmmer's
alignments are kept in WORK.
"""

import os
import tempfile
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

import click
import numpy as np
from measure import HYPSI, Cost, cached, measure
from peers import EXISTING_FILE, Inputs, read_fasta, run, write_fasta

from hypsi.assess.labels import read_labels
from hypsi.core.alphabet import AMINO_ACIDS, BACKGROUND, GAP, decode, encode, random_codes
from hypsi.core.atomic import whole_file
from hypsi.core.sequence import Protein
from hypsi.db.copies import current_copy
from hypsi.db.database import Database

FLAGS = [
    "--noali",
    "--F1",
    "0.0005",
    "--F2",
    "0.00005",
    "--F3",
    "5e-07",
    "-E",
    "0.0001",
    "--incE",
    "0.0001",
    "-N",
    "1",
]
PROGRAMS = {"jackhmmer": ("jackhmmer",), "hypsi": (*HYPSI, "jackhmmer")}
MEASURES = ("rows", "targets", "aligned residues", "effective sequences", "the same, a column")
# A family is shallow if jackhmmer gives it fewer effective sequences a column.
SHALLOW = 30
_SHARDS, _COPIES, _MILLION = 4, 10, 1_000_000
_Rows = dict[str, str]


def alignments(path: Path) -> Iterator[_Rows]:
    """The rows of each Stockholm alignment by name, without their insertions. The query's comes first."""
    rows: _Rows = {}
    for line in path.read_text().splitlines():
        if line == "//":
            columns = encode(next(iter(rows.values()))) < GAP
            yield {name: decode(encode(row)[columns]) for name, row in rows.items()}
            rows = {}
        elif line.strip() and not line.startswith("#"):
            name, letters = line.split()
            rows[name] = rows.get(name, "") + letters


def sizes(rows: _Rows) -> tuple[float, ...]:
    """The MEASURES. A row's effective weight is one over the rows that have 80% of its residues."""
    codes = np.array([encode(row) for row in rows.values()])
    filled = codes < GAP
    alike = [
        (((codes == row) & own).sum(axis=1) >= 0.8 * own.sum()).sum()
        for row, own in zip(codes, filled, strict=True)
    ]
    weights = 1 / np.array(alike)
    return len(rows), len(spans(rows)) + 1, filled.sum(), weights.sum(), (weights @ filled).mean()


def spans(rows: _Rows) -> dict[str, list[range]]:
    found: dict[str, list[range]] = {}
    for name in list(rows)[1:]:
        target, _, span = name.rpartition("/")
        found.setdefault(target, []).append(range(*map(int, span.split("-"))))
    return found


def rows_shared(theirs: _Rows, ours: _Rows) -> int:
    """Their rows that one of ours overlaps, on the same target."""
    own = spans(ours)
    return sum(
        any(a.start <= b.stop and b.start <= a.stop for b in own.get(target, ()))
        for target, each in spans(theirs).items()
        for a in each
    )


@dataclass(frozen=True)
class Bench:
    inputs: Inputs
    count: int
    threads: int
    fresh: set[Path] = field(default_factory=set)

    def cost(self, program: str, queries: Path, database: Path, output: Path, *flags: object) -> Cost:
        # jackhmmer's --cpu counts workers beside a thread that reads, and 0 is its one-thread mode.
        cpu = ("--cpu", 0 if self.threads == 1 else self.threads)
        return measure(
            *PROGRAMS[program], "-o", os.devnull, "-A", output, *FLAGS, *cpu, *flags, queries, database
        )

    def aligned(self, program: str, queries: Path, database: Path, *flags: object) -> list[_Rows]:
        path = self.inputs.folder / f"{queries.stem}.{database.stem}.{program}.sto"
        if not path.exists() or (program == "hypsi" and path not in self.fresh):
            self.fresh.add(path)
            self.cost(program, queries, database, path.with_suffix(".new"), *flags)
            path.with_suffix(".new").replace(path)
        return list(alignments(path))

    def queries(self) -> Path:
        """Evenly spaced proteins of Swiss-Prot."""
        path = self.inputs.folder / f"spaced{self.count}.fa"
        if not path.exists():
            database = Database.open(self.inputs.swissprot())
            step = len(database) // self.count
            write_fasta((database[n * step + step // 2] for n in range(self.count)), path)
        return path

    def rows(self) -> None:
        both = (self.aligned(program, self.queries(), self.inputs.swissprot()) for program in PROGRAMS)
        pairs = list(zip(*both, strict=True))
        measured = np.array([[*map(sizes, pair)] for pair in pairs])
        shared = sum(rows_shared(*pair) for pair in pairs) / sum(len(theirs) - 1 for theirs, _ in pairs)
        click.echo(f"jackhmmer's rows that hypsi has: {shared:.2%}")
        for name, chosen in (("all", measured), ("shallow", measured[measured[:, 0, -1] < SHALLOW])):
            click.echo(f"{name}, {len(chosen)} queries: jackhmmer, hypsi, and the mean gain of a query")
            gains = np.exp(np.log(chosen[:, 1] / chosen[:, 0]).mean(axis=0)) - 1
            for what, theirs, ours, gain in zip(MEASURES, *chosen.sum(axis=0), gains, strict=True):
                click.echo(f"  {what:24}{theirs:10.0f}{ours:10.0f}{gain:+8.1%}")

    def false_rows(self) -> None:
        database, labels = self.inputs.labelled(), read_labels(self.inputs.labelled())
        queries = self.inputs.folder / "labelled.queries.fa"
        write_fasta(read_fasta(database)[::10], queries)
        for program in PROGRAMS:
            verdicts = [
                labels.related(next(iter(rows)), name.rpartition("/")[0])
                for rows in self.aligned(program, queries, database)
                for name in list(rows)[1:]
            ]
            click.echo(f"{program:10}{verdicts.count(True)} true rows, {verdicts.count(False)} false")

    def timed(self, database: Path, count: int, programs: tuple[str, ...] = tuple(PROGRAMS)) -> None:
        """A process for each query, as the pipelines run it."""
        totals = dict.fromkeys(programs, Cost(0, 0))
        with tempfile.TemporaryDirectory() as scratch:
            query, output = Path(scratch, "query.fa"), Path(scratch, "out.sto")
            proteins = read_fasta(self.inputs.speed_queries())
            write_fasta(proteins[:1], query)
            self.cost("hypsi", query, self.inputs.labelled(), output)
            for protein in proteins[:: -(-len(proteins) // count)]:
                write_fasta([protein], query)
                for program, total in totals.items():
                    cost = self.cost(program, query, cached(database), output)
                    totals[program] = Cost(total.seconds + cost.seconds, max(total.memory, cost.memory))
        for program, total in totals.items():
            click.echo(f"{database.name:22}{program:10}{total}")

    def speed(self) -> None:
        """Under a name of its own, beside which no packed copy lies."""
        plain = self.inputs.folder / "plain.fa"
        if not plain.exists():
            os.link(self.inputs.swissprot(), plain)
        self.timed(plain, min(self.count, 20))

    def large(self) -> None:
        """Each further copy swaps letters of like frequency, so it clusters with no other."""
        path, random = self.inputs.folder / "tenfold.fa", np.random.default_rng(0)
        if not path.exists():
            proteins = read_fasta(self.inputs.swissprot())
            groups = np.array(list(AMINO_ACIDS))[np.argsort(BACKGROUND)].reshape(4, 5)
            with whole_file(path) as stream:
                for copy in range(_COPIES):
                    swapped = random.permuted(groups, axis=1) if copy else groups
                    table = str.maketrans("".join(groups.ravel()), "".join(swapped.ravel()))
                    stream.writelines(
                        f">{p.id}_{copy}\n{p.residues.translate(table)}\n".encode() for p in proteins
                    )
        self.timed(path, min(self.count, 5))
        clustered = path.with_name("clustered.fa")
        if not clustered.exists():
            os.link(path, clustered)
        if current_copy(clustered) is None:
            run(*HYPSI, "makedb", clustered, f"{clustered}.hdb", "--cluster")
        self.timed(clustered, min(self.count, 5), ("hypsi",))

    def shards(self) -> None:
        proteins, queries = read_fasta(self.inputs.swissprot()), self.queries()
        whole, merged = (
            self.aligned("hypsi", queries, self.inputs.swissprot()),
            [{} for _ in range(self.count)],
        )
        with tempfile.TemporaryDirectory() as scratch:
            for shard in range(_SHARDS):
                write_fasta(proteins[shard::_SHARDS], path := Path(scratch, f"shard{shard}.fa"))
                for rows, part in zip(
                    merged, self.aligned("hypsi", queries, path, "-Z", len(proteins)), strict=True
                ):
                    rows.update(part)
        same = sum(a == b for a, b in zip(whole, merged, strict=True))
        click.echo(f"{_SHARDS} shards, merged: the same rows as one run for {same} of {self.count} queries")

    def million(self) -> None:
        random = np.random.default_rng(0)
        query, folder = random_codes(random, (250,)), self.inputs.folder

        def relatives() -> Iterator[Protein]:
            for n in range(_MILLION):
                changed = random.random(len(query)) < random.uniform(0.05, 0.55)
                yield Protein(
                    f"r{n}", "", decode(np.where(changed, random_codes(random, query.shape), query))
                )

        write_fasta([Protein("query", "", decode(query))], folder / "million.query.fa")
        if not (folder / "million.fa").exists():
            write_fasta(relatives(), folder / "million.fa")
        paths = (folder / "million.query.fa", folder / "million.fa", folder / "million.a3m")
        click.echo(f"a million hits, 10,000 kept {self.cost('hypsi', *paths, '--seq_limit', 10_000)}")
        click.echo(f"a million hits, all kept    {self.cost('hypsi', *paths)}")


_USUAL_PARTS = ("rows", "false-rows", "speed", "shards", "million")


@click.command(help=__doc__)
@click.argument("labelled", type=EXISTING_FILE)
@click.argument("work", type=click.Path(file_okay=False, path_type=Path))
@click.argument("parts", nargs=-1, type=click.Choice((*_USUAL_PARTS, "large")))
@click.option("--queries", type=click.IntRange(1), default=30, show_default=True)
@click.option("--threads", type=click.IntRange(1), default=1, show_default=True)
def main(labelled: Path, work: Path, parts: tuple[str, ...], queries: int, threads: int) -> None:
    bench = Bench(Inputs(labelled, work), queries, threads)
    for part in parts or _USUAL_PARTS:
        getattr(bench, part.replace("-", "_"))()


if __name__ == "__main__":
    main()
