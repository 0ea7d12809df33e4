"""Jumping alignment: sensitivity, E-values and speed.

    python benchmarks/jumping.py families LABELLED.fa WORK [--half tuning --jump-cost 15 --jump-cost 22 ...]
    python benchmarks/jumping.py decoys LABELLED.fa WORK
    python benchmarks/jumping.py speed LABELLED.fa WORK

`families` is the test of Spang, Rehmsmeier and Stoye (2000): leave one family out of a SCOP superfamily,
align the rest, and count the false hits above the first member of the family left out. It needs
`apt-get install clustalo hmmer`. Alignments are kept in WORK.
"""

import math
import sys
import time
from collections import defaultdict
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import click
import numpy as np

sys.path.insert(0, str(Path(__file__).parents[1]))

from benchmarks.peers import EXISTING_FILE, Inputs, hmmer, read_fasta, run, write_fasta
from hypsi import search
from hypsi.align.jump_lanes import score_bounds
from hypsi.align.striped import StripedProfile
from hypsi.core.msa import Msa
from hypsi.core.options import Options
from hypsi.core.targets import arrays_of
from hypsi.db.database import Database
from hypsi.io.queries import read_queries
from hypsi.methods.iterate.method import start_profile
from hypsi.methods.jump.search import jump_search
from hypsi.methods.jump.settings import MAX_ROWS, JumpSettings
from hypsi.simd.target import INSTRUCTION_SET

FEWEST_ROWS = 4
# The paper's cutoff when it chose its jump cost.
MOST_FALSE_HITS = 25
# Long enough lists that every method passes the cutoff.
OPTIONS = Options(evalue=100, threads=1)


@dataclass(frozen=True)
class Case:
    family: str
    path: Path
    msa: Msa


def above(label: str) -> str:
    """A family's superfamily, or a superfamily's fold."""
    return label.rpartition(".")[0]


def families_of(inputs: Inputs) -> dict[str, str]:
    return {protein.id: protein.description.split()[0] for protein in read_fasta(inputs.labelled())}


def make_cases(inputs: Inputs) -> list[Case]:
    """One case a superfamily: its smallest family is left out, and at most MAX_ROWS of the rest aligned."""
    members = defaultdict(lambda: defaultdict(list))
    for protein in read_fasta(inputs.labelled()):
        family = protein.description.split()[0]
        members[above(family)][family].append(protein)
    cases = []
    (inputs.folder / "jumping").mkdir(exist_ok=True)
    for _, families in sorted(members.items()):
        # SCOP's family 0 holds members that were never assigned, which may belong to any family.
        families = {family: proteins for family, proteins in families.items() if not family.endswith(".0")}
        left_out = min(sorted(families), key=lambda family: len(families[family]), default="")
        rest = [protein for family in families if family != left_out for protein in families[family]]
        if len(rest) >= FEWEST_ROWS:
            path = inputs.folder / "jumping" / f"{left_out}.afa"
            if not path.exists():
                write_fasta(rest[:: math.ceil(len(rest) / MAX_ROWS)], path.with_suffix(".fa"))
                run("clustalo", "--threads", 1, "-i", path.with_suffix(".fa"), "-o", path)
            (msa,) = read_queries(path, msa=True)
            cases.append(Case(left_out, path, msa))
    return cases


def false_hits(case: Case, ranked: Iterable[str], labels: dict[str, str]) -> int:
    """Hits in other folds above the first member of the family left out."""
    count = 0
    for family in map(labels.__getitem__, ranked):
        if family == case.family:
            return min(count, MOST_FALSE_HITS)
        count += above(above(family)) != above(above(case.family))
    return MOST_FALSE_HITS


def by_jumping(case: Case, database: Database, settings: JumpSettings, options: Options = OPTIONS) -> Any:
    return jump_search(settings.model(case.msa, settings.scoring(options)), database, options)


def by_hmmsearch(case: Case, inputs: Inputs) -> list[str]:
    model = case.path.with_suffix(".hmm")
    if not model.exists():
        run("hmmbuild", "--cpu", 0, "--amino", model, case.path)
    # With its filters on, hmmsearch's list would end long before the cutoff.
    table = hmmer("hmmsearch", model, inputs.labelled(), "--max")
    return [name for hits in table.values() for name in sorted(hits, key=hits.__getitem__)]


def by_profile(case: Case, database: Database) -> list[str]:
    result = search(case.msa, database, iterations=1, evalue=OPTIONS.evalue, seeding="none", threads=1)
    return [hit.id for hit in result.hits]


@click.group(help=__doc__)
def main() -> None:
    pass


def benchmark(function: Callable[..., None]) -> click.Command:
    work = click.argument("work", type=click.Path(file_okay=False, path_type=Path))
    return main.command()(click.argument("labelled", type=EXISTING_FILE)(work(function)))


@benchmark
@click.option("--half", type=click.Choice(["tuning", "test"]), default="test", show_default=True)
@click.option("--jump-cost", "costs", type=float, multiple=True, help="Try only jumping, at these costs.")
def families(labelled: Path, work: Path, half: str, costs: tuple[float, ...]) -> None:
    """False hits above the family left out."""
    inputs = Inputs(labelled, work)
    labels, database = families_of(inputs), Database.open(inputs.labelled())
    cases = make_cases(inputs)[half == "test" :: 2]

    def jumping(cost: float | None) -> Callable[[Case], list[str]]:
        return lambda case: [hit.id for hit in by_jumping(case, database, JumpSettings(jump_cost=cost))]

    methods = {f"jump cost {cost:g}": jumping(cost) for cost in costs} or {
        "jumping": jumping(None),
        "hypsi profile": lambda case: by_profile(case, database),
        "hmmsearch": lambda case: by_hmmsearch(case, inputs),
    }
    click.echo(f"{len(cases)} cases. Found with at most so many false hits above, and the sum of false hits")
    click.echo(f"{'':16}{0:>6}{5:>6}{MOST_FALSE_HITS - 1:>6}{'sum':>6}  better / worse than the first line")
    first = None
    for name, method in methods.items():
        counts = np.array([false_hits(case, method(case), labels) for case in cases])
        first = counts if first is None else first
        found = "".join(f"{(counts <= cutoff).sum():6}" for cutoff in (0, 5, MOST_FALSE_HITS - 1))
        click.echo(f"{name:16}{found}{counts.sum():6}  {(counts < first).sum()} / {(counts > first).sum()}")


@benchmark
@click.option("--every", default=6, show_default=True, help="Take every so many of the alignments.")
@click.option("--bias-correction/--no-bias-correction", default=True)
def decoys(labelled: Path, work: Path, every: int, bias_correction: bool) -> None:
    """False hits an alignment among reversed proteins."""
    inputs = Inputs(labelled, work)
    database = Database.open(inputs.decoys())
    cases = make_cases(inputs)[::every]
    options = Options(evalue=10, threads=1, bias_correction=bias_correction)
    evalues = np.array(
        [h.evalue for case in cases for h in by_jumping(case, database, JumpSettings(), options)]
    )
    click.echo(f"{len(cases)} alignments, {len(database):,} decoys")
    for cutoff in (10, 1, 0.1, 0.01):
        click.echo(
            f"E up to {cutoff:<5g}{(evalues <= cutoff).sum() / len(cases):8.3f} false hits an alignment"
        )


@benchmark
def speed(labelled: Path, work: Path) -> None:
    """Row-cells a second, beside the hybrid kernel's cells, on one thread."""
    inputs = Inputs(labelled, work)
    database = Database.open(inputs.labelled())
    residues, offsets = arrays_of(database)
    starts, ends = offsets[:-1], offsets[1:]
    cases = sorted(make_cases(inputs), key=lambda case: len(case.msa))

    def rate(cells: int, job: Callable[..., object], *arguments: object) -> str:
        seconds = []
        for _ in range(2):
            start = time.process_time()
            job(*arguments)
            seconds.append(time.process_time() - start)
        return f"{cells * database.residue_count / min(seconds) / 1e9:14.1f}"

    click.echo(f"billions a second, {INSTRUCTION_SET}")
    click.echo(f"rows columns{'hybrid':>14}{'jumping':>14}{'real costs':>14}")
    for msa in (cases[0].msa.with_rows(np.arange(1)), *(cases[n].msa for n in (0, len(cases) // 2, -1))):
        profile = start_profile(msa, OPTIONS)
        whole, real = (
            each.model(msa, each.scoring(OPTIONS)) for each in (JumpSettings(), JumpSettings(jump_cost=22.5))
        )
        rates = (
            rate(len(profile), StripedProfile(profile).scores, residues, starts, ends),
            *(
                rate(model.letters.size, score_bounds, model, residues, starts, ends - starts)
                for model in (whole, real)
            ),
        )
        click.echo(f"{len(msa):4}{len(whole.letters):8}{''.join(rates)}")


if __name__ == "__main__":
    main()
