"""True relatives found, and false hits against their E-values.

    python benchmarks/sensitivity.py LABELLED.fa QUERIES.fa WORK [PART...] [--peers]

Tables of the peers are kept in WORK and reused. hypsi's are made again by every run, and kept there too.
"""

import sys
import tempfile
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import Any

import click
import numpy as np

sys.path.insert(0, str(Path(__file__).parents[1]))

import hypsi
from benchmarks.peers import (
    EXISTING_FILE,
    REPORTED_EVALUE,
    Inputs,
    hmmer,
    psiblast,
    read_fasta,
    run_peer,
    write_table,
)
from hypsi.assess.assessment import Assessment
from hypsi.assess.labels import read_labels
from hypsi.assess.tables import HitTable, read_hit_table
from hypsi.core.alphabet import decode, random_codes
from hypsi.core.options import Options, thread_count
from hypsi.core.threads import ordered_map
from hypsi.io.profiles.asn1_pssm import format_asn1
from hypsi.io.profiles.hmmer_writer import format_hmm
from hypsi.methods.iterate.method import start_profile

CUTOFFS = (1, 0.1, 0.01, 0.001)
UNIFORM_COSTS = ((11, 1), (13, 1), (15, 1))
UNUSUAL_COSTS = (("BLOSUM45", 10.5, 3), ("BLOSUM80", 25, 0.8), ("BLOSUM45", 12, 1), ("BLOSUM80", 8.5, 1.5))


def search_all(queries: Iterable[Any], database: hypsi.Database, **options: Any) -> list[hypsi.Result]:
    def search(query: Any) -> hypsi.Result:
        return hypsi.search(query, database, threads=1, **options)

    return list(ordered_map(search, queries, thread_count(None)))


def table_of(results: Iterable[hypsi.Result]) -> HitTable:
    return {result.profile.id: {hit.id: hit.evalue for hit in result.hits} for result in results}


def hits_a_query(name: str, evalues: list[float], queries: int) -> None:
    rates = (f"E <= {cutoff}: {np.sum(np.array(evalues) <= cutoff) / queries:.3f}" for cutoff in CUTOFFS)
    click.echo(f"{name:36}{'  '.join(rates)}")


class Bench:
    def __init__(
        self, inputs: Inputs, queries: Path, peers: tuple[str, ...], model: str | None = None
    ) -> None:
        self.model_name = model
        self.inputs, self.query_file, self.peers = inputs, queries, peers
        self.queries, self.labelled = read_fasta(queries), hypsi.Database.open(inputs.labelled())

    def assess(
        self, tables: dict[str, HitTable], samples: int = 0, names: list[str] | None = None
    ) -> Assessment:
        names = names or [query.id for query in self.queries]
        assessment = Assessment(read_labels(self.inputs.labelled()), tables, names, samples=samples)
        for name in tables:
            values = (
                f"{key} {value:.4f}"
                for key, value in assessment.measures(name).items()
                if key.startswith(("roc", "cov@", "epq@"))
            )
            click.echo(f"{name:36}{'  '.join(values)}")
        return assessment

    def peer_tables(
        self, rounds: int, queries: Path, database: Path, peers: tuple[str, ...] = ()
    ) -> dict[str, HitTable]:
        paths = {
            peer: self.inputs.folder / f"{peer}.{rounds}.{database.stem}.tsv" for peer in peers or self.peers
        }
        for peer, path in paths.items():
            if not path.exists():
                write_table(run_peer(peer, rounds, queries, database), path)
        return {path.stem: read_hit_table(path) for path in paths.values()}

    def compare(self, rounds: int, database: Path) -> None:
        results = search_all(
            self.queries, hypsi.Database.open(database), iterations=rounds, evalue=REPORTED_EVALUE
        )
        name, table = f"hypsi.{rounds}.{database.stem}", table_of(results)
        write_table(table, self.inputs.folder / f"{name}.tsv")
        self.assess({name: table} | self.peer_tables(rounds, self.query_file, database))

    def alone(self) -> None:
        for rounds in (1, 5):
            self.compare(rounds, self.inputs.labelled())

    def background(self) -> None:
        self.compare(5, self.inputs.with_background())

    def everything(self) -> None:
        """Every domain as a query, for the rare false hits."""
        domains = read_fasta(self.inputs.labelled())
        table = table_of(hypsi.search_many(domains, self.labelled, evalue=1))
        self.assess({"all domains, 5 rounds": table}, names=[each.id for each in domains])

    def model(self) -> None:
        """The language-model prior. Each query meets the model once."""
        options = Options(prior="language-model", model=self.model_name)
        profiles = [start_profile(query, options) for query in self.queries]
        searches = {f"{rounds} round(s)": (self.labelled, {"iterations": rounds}) for rounds in range(1, 6)}
        searches["uniform gaps, 1 round"] = self.labelled, {"iterations": 1, "gap_costs": "uniform"}
        searches["with the background"] = hypsi.Database.open(self.inputs.with_background()), {}
        for name, (database, how) in searches.items():
            self.assess(
                {f"model, {name}": table_of(search_all(profiles, database, evalue=REPORTED_EVALUE, **how))}
            )
        with tempfile.TemporaryDirectory() as scratch:
            models = Path(scratch, "all.hmm")
            models.write_text("".join(map(format_hmm, profiles)))
            by_psiblast: HitTable = {}
            for profile in profiles:
                (pssm := Path(scratch, "one.asn")).write_text(format_asn1(profile))
                found = psiblast(self.inputs.labelled(), "-in_pssm", pssm)
                by_psiblast[profile.id] = next(iter(found.values()), {})
            by_hmmer = hmmer("hmmsearch", models, self.inputs.labelled())
        self.assess({"model, PSSM in psiblast": by_psiblast, "model, HMM in hmmsearch": by_hmmer})
        whole, decoys = read_fasta(self.inputs.decoy_queries()), hypsi.Database.open(self.inputs.decoys())
        results = search_all([start_profile(each, options) for each in whole], decoys, iterations=1, evalue=1)
        hits_a_query("model, decoys", [hit.evalue for each in results for hit in each.hits], len(results))

    def close(self) -> None:
        """Whether the language-model prior keeps psiblast's sure hits in Swiss-Prot."""
        queries, database = self.inputs.speed_queries(), self.inputs.swissprot()
        how = {"iterations": 1, "prior": "language-model", "model": self.model_name}
        results = search_all(read_fasta(queries), opened := hypsi.Database.open(database), **how)
        ours, (theirs,) = table_of(results), self.peer_tables(1, queries, database, ("psiblast",)).values()
        listed = [
            hit in ours[query] for query, hits in theirs.items() for hit, e in hits.items() if e <= 1e-5
        ]
        own = sum(each.profile.sequence in opened[each.hits[0].index].residues for each in results)
        click.echo(
            f"lists {np.mean(listed):.2%} of {len(listed)} hits; a copy is first for {own} of {len(results)}"
        )

    def matrix(self) -> None:
        for rounds in (1, 5):
            results = search_all(self.queries, self.labelled, iterations=rounds, prior="matrix")
            self.assess({f"matrix prior, {rounds} round(s)": table_of(results)})

    def gaps(self) -> None:
        """Only the transitions differ: of single sequences, and of profiles from the large database."""
        deep = search_all(
            self.queries, hypsi.Database.open(self.inputs.with_background()), iterations=3, evalue=1e-9
        )
        for name, queries in (("sequence", self.queries), ("profile", [result.profile for result in deep])):
            tables = {name: table_of(search_all(queries, self.labelled, iterations=1))}
            for gap_open, gap_extend in UNIFORM_COSTS:
                costs = {"gap_costs": "uniform", "gap_open": gap_open, "gap_extend": gap_extend}
                tables[f"{name}, uniform {gap_open}/{gap_extend}"] = table_of(
                    search_all(queries, self.labelled, iterations=1, **costs)
                )
            self.assess(tables)

    def decoys(self) -> None:
        queries, database = self.inputs.decoy_queries(), self.inputs.decoys()
        results = search_all(read_fasta(queries), hypsi.Database.open(database), iterations=1, evalue=1)
        for name, table in (
            {"hypsi.1.decoys": table_of(results)} | self.peer_tables(1, queries, database)
        ).items():
            hits_a_query(name, [evalue for hits in table.values() for evalue in hits.values()], len(results))

    def random(self) -> None:
        """Independent letters, with the lengths of a sample of Swiss-Prot."""
        random = np.random.default_rng(1)
        lengths = [len(protein) for protein in read_fasta(self.inputs.decoys())[::5]]

        def sequences(length: int) -> list[str]:
            return [decode(random_codes(random, (length,))) for _ in range(150)]

        deep = [
            result.profile
            for result in search_all(self.queries[::2], self.labelled, iterations=3, evalue=1e-9)
        ]
        cases: dict[str, tuple[list[Any], dict[str, Any]]] = {
            f"{n} residues": (sequences(n), {}) for n in (30, 100, 300, 1000)
        }
        cases["profiles"] = ([replace(profile, msa=None) for profile in deep], {})
        for matrix, gap_open, gap_extend in UNUSUAL_COSTS:
            scoring = {"matrix": matrix, "gap_open": gap_open, "gap_extend": gap_extend}
            cases[f"{matrix} at {gap_open}/{gap_extend}"] = (sequences(200), scoring)
        database = hypsi.Database.from_records(
            {f"t{n}": decode(random_codes(random, (length,))) for n, length in enumerate(lengths)}
        )
        for name, (queries, options) in cases.items():
            results = search_all(queries, database, iterations=1, evalue=1, **options)
            hits_a_query(name, [hit.evalue for result in results for hit in result.hits], len(queries))


PARTS = ("alone", "background", "matrix", "gaps", "decoys", "random", "everything", "model", "close")


@click.command(help=__doc__)
@click.argument("labelled", type=EXISTING_FILE)
@click.argument("queries", type=EXISTING_FILE)
@click.argument("work", type=click.Path(file_okay=False, path_type=Path))
@click.argument("parts", nargs=-1, type=click.Choice(PARTS))
@click.option("--peers", is_flag=True, help="Run psiblast and jackhmmer too.")
@click.option("--model", help="The language model, in place of the default.")
def main(
    labelled: Path, queries: Path, work: Path, parts: tuple[str, ...], peers: bool, model: str | None
) -> None:
    bench = Bench(Inputs(labelled, work), queries, ("psiblast", "jackhmmer") if peers else (), model)
    for part in parts or PARTS:
        getattr(bench, part)()


if __name__ == "__main__":
    main()
