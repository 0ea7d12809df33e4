"""Repeat the experiments of the papers behind hypsi. docs/papers.md has their claims.

    python benchmarks/papers.py LABELLED.fa QUERIES.fa WORK

It needs psiblast, jackhmmer and the plot extra. Every run's hit table is kept and reused.
"""

from __future__ import annotations

import os
import sys
import tempfile
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import click

# The benchmarks import each other as a package, also when they are run as scripts.
sys.path.insert(0, str(Path(__file__).parents[1]))

import hypsi
from benchmarks.papers_strategies import PLOTTED_EVALUE, Strategies, evalues
from benchmarks.peers import (
    EXISTING_FILE,
    REPORTED_EVALUE,
    Inputs,
    read_fasta,
    run_peer,
    write_fasta,
    write_table,
)
from hypsi.assess.assessment import Assessment
from hypsi.assess.charts import Chart, coverage_chart, error_chart
from hypsi.assess.grid import Grid
from hypsi.assess.labels import Labels, read_labels
from hypsi.assess.plots import check_plot_path, plot_charts
from hypsi.assess.report import describe
from hypsi.assess.tables import HitTable, read_hit_table
from hypsi.core.errors import HypsiError
from hypsi.core.sequence import Protein

ROUNDS = 5
EDGE_COSTS = ((11, 1), (9, 2))
# The paper's best comes first, since the others are compared with the first.
GAP_COSTS = ((11, 1), (9, 1), (13, 1), (15, 1), (9, 2))
GAP_COST_ROUNDS = 3
SENSITIVITY = ("cov@0.01", "cov@0.1", "cov@1", "roc", "pooled_roc")
ERRORS = ("epq@0.001", "epq@0.01", "epq@0.1", "epq@1")


@dataclass(frozen=True)
class Bench:
    """`tables` is the folder of kept runs. `sizes` caps the number of queries in the costly experiments."""

    inputs: Inputs
    labels: Labels
    queries: Sequence[Protein]
    tables: Path
    threads: int
    sizes: Mapping[str, int]
    suffix: str = ""

    def subset(self, size: str) -> Bench:
        """The same bench with fewer queries, evenly spaced."""
        count, total = self.sizes[size], len(self.queries)
        if count >= total:
            return self
        queries = [self.queries[n * total // count] for n in range(count)]
        return replace(self, queries=queries, suffix=f"{self.suffix}.{count}-queries")

    def kept(self, name: str, make: Callable[[], HitTable]) -> HitTable:
        """A table of all queries serves any subset too."""
        whole = self.tables / f"{name}.tsv"
        path = whole if whole.exists() else self.tables / f"{name}{self.suffix}.tsv"
        if not path.exists():
            start = sum(os.times()[:4])
            write_table(make(), path)
            click.echo(f"{path.name}: {sum(os.times()[:4]) - start:.1f} s of CPU", err=True)
        return read_hit_table(path)

    def hypsi(self, rounds: int, database: Path, **settings: Any) -> HitTable:
        # Aligning chance hits takes time, and the plots end at ten of them a query.
        evalue = PLOTTED_EVALUE if database == self.inputs.labelled() else REPORTED_EVALUE

        def make() -> HitTable:
            targets = hypsi.Database.open(database)
            options = {"iterations": rounds, "evalue": evalue, "threads": self.threads, **settings}
            return {query.id: evalues(hypsi.search(query, targets, **options).hits) for query in self.queries}

        return self.kept(".".join(map(str, ["hypsi", rounds, database.stem, *settings.values()])), make)

    def peer(self, peer: str, rounds: int, database: Path, *flags: object) -> HitTable:
        def make() -> HitTable:
            with tempfile.TemporaryDirectory() as scratch:
                write_fasta(self.queries, Path(scratch, "queries.fa"))
                return run_peer(peer, rounds, Path(scratch, "queries.fa"), database, flags)

        return self.kept("".join(map(str, [f"{peer}.{rounds}.{database.stem}", *flags])), make)

    def assess(self, title: str, tables: Mapping[str, HitTable], keys: Sequence[str]) -> Assessment:
        """Print the measures of each table, and its difference in ROC from the first."""
        assessment = Assessment(self.labels, tables, [query.id for query in self.queries])
        baseline = next(iter(tables))
        rows = [
            [
                name,
                *(f"{assessment.measures(name)[key]:.4f}" for key in keys),
                str(assessment.difference(name, baseline)) if name != baseline else "",
            ]
            for name in tables
        ]
        header = ["", *keys, f"roc against {baseline}"]
        click.echo(Grid(f"{title}. {describe(assessment)}", header, rows, (0, len(keys) + 1)).as_text())
        return assessment


def edge_corrections(bench: Bench) -> list[Chart]:
    charts, database = [], bench.inputs.labelled()
    for opening, extension in EDGE_COSTS:
        # Every target is aligned, since a filter would hide some of the false hits.
        plain = {"prior": "matrix", "seeding": "none", "gap_open": opening, "gap_extend": extension}
        tables = {
            f"hypsi, {edge}": bench.hypsi(1, database, **plain, edge_correction=edge)
            for edge in ("yu-hwa", "altschul-gish")
        }
        tables["psiblast"] = bench.peer("psiblast", 1, database, "-gapopen", opening, "-gapextend", extension)
        title = f"BLOSUM62, gap costs {opening}/{extension}"
        charts.append(error_chart(bench.assess(title, tables, ERRORS).rankings, title))
    return charts


def gap_costs(bench: Bench) -> list[Chart]:
    plain = {"prior": "matrix", "gap_costs": "uniform"}
    tables = {
        f"{opening}/{extension}": bench.hypsi(
            GAP_COST_ROUNDS, bench.inputs.labelled(), **plain, gap_open=opening, gap_extend=extension
        )
        for opening, extension in GAP_COSTS
    }
    title = f"Uniform gap costs, {GAP_COST_ROUNDS} rounds"
    return [coverage_chart(bench.assess(title, tables, SENSITIVITY).rankings, title)]


def peers(bench: Bench) -> list[Chart]:
    charts = []
    for setting, part, database in (
        ("alone", bench, bench.inputs.labelled()),
        ("with a background", bench.subset("background"), bench.inputs.with_background()),
    ):
        tables = {peer: part.peer(peer, ROUNDS, database) for peer in ("psiblast", "jackhmmer")}
        tables["hypsi"] = part.hypsi(ROUNDS, database)
        title = f"The labelled set {setting}, {ROUNDS} rounds"
        charts.append(coverage_chart(part.assess(title, tables, SENSITIVITY).rankings, title))
    return charts


def strategies(bench: Bench) -> list[Chart]:
    runs = Strategies(bench.inputs, bench.tables / "hypsi.profiles", bench.threads)
    many = bench.subset("profile")
    few = many.subset("iterated")

    def table(name: str, part: Bench) -> HitTable:
        return part.kept(f"hypsi.{name}", lambda: {each.id: runs.search(name, each) for each in part.queries})

    # hypsi scores inserted residues by the background already, so HB is the same search as HO.
    fixed = {"HO = HB": table("HO", many)} | {name: table(name, many) for name in ("HG", "HU", "PO")}
    iterated = {name: table(name, few) for name in ("PC", "PS")}
    charts, title = [], "Profiles from Swiss-Prot"
    for part, tables in ((many, fixed), (few, fixed | iterated)):
        assessment = part.assess(title, tables, SENSITIVITY)
        pairs = [("HO = HB", "HG"), ("HO = HB", "HU"), ("HG", "PO"), ("PO", "PC"), ("PC", "PS")]
        rows = [[f"{a} against {b}", str(assessment.difference(a, b))] for a, b in pairs if b in tables]
        click.echo(Grid("Step by step", ["", "relative ROC difference"], rows, (0, 1)).as_text())
        charts.append(coverage_chart(assessment.rankings, f"{title}, {len(part.queries)} queries"))
    return charts


EXPERIMENTS = {
    "edge-corrections": edge_corrections,
    "gap-costs": gap_costs,
    "peers": peers,
    "strategies": strategies,
}


def claim_folder(tables: Path, queries: Sequence[Protein]) -> None:
    """Kept tables are only good for the queries that they were made with."""
    record = tables / "queries.fa"
    if record.exists() and read_fasta(record) != list(queries):
        raise click.ClickException(f"{tables} holds tables of other queries; name another with --tables")
    tables.mkdir(parents=True, exist_ok=True)
    write_fasta(queries, record)


FOLDER = click.Path(file_okay=False, path_type=Path)
COUNT = click.IntRange(1)


@click.command(help=__doc__, context_settings={"show_default": True})
@click.argument("labelled", type=EXISTING_FILE)
@click.argument("queries", type=EXISTING_FILE)
@click.argument("work", type=FOLDER)
@click.option("--only", type=click.Choice(list(EXPERIMENTS)), multiple=True, help="Run just these.")
@click.option("--tables", type=FOLDER, help="Where hit tables are kept.  [default: WORK/tables]")
@click.option("--images", type=FOLDER, default=Path(__file__).parents[1] / "docs" / "images")
@click.option("--swissprot", type=EXISTING_FILE, help="Swiss-Prot as FASTA, in place of Debian's copy.")
@click.option(
    "--background-queries", "background", type=COUNT, default=100, help="Queries on the background."
)
@click.option("--profile-queries", "profile", type=COUNT, default=80, help="Queries for HO, HG, HU and PO.")
@click.option(
    "--iterated-queries", "iterated", type=COUNT, default=16, help="Of those, the queries for PC and PS."
)
@click.option("--threads", type=COUNT, default=1, help="For hypsi. The peers use one.")
def main(
    labelled: Path,
    queries: Path,
    work: Path,
    only: tuple[str, ...],
    tables: Path | None,
    images: Path,
    swissprot: Path | None,
    threads: int,
    **sizes: int,
) -> None:
    try:
        images.mkdir(parents=True, exist_ok=True)
        check_plot_path(images / "papers.png")
        inputs, proteins = Inputs(labelled, work, swissprot), read_fasta(queries)
        tables = tables or work / "tables"
        claim_folder(tables, proteins)
        bench = Bench(inputs, read_labels(labelled), proteins, tables, threads, sizes)
        for name in only or EXPERIMENTS:
            click.echo(f"## {name}\n")
            plot_charts(EXPERIMENTS[name](bench), images / f"papers-{name}.png")
    except HypsiError as error:
        raise click.ClickException(str(error)) from error


if __name__ == "__main__":
    main()
