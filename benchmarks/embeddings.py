"""What `search --embeddings` finds, and how its E-values hold, on folds that its head has not seen.

    python benchmarks/embeddings.py WORK standard STANDARD.fa QUERIES.fa
    python benchmarks/embeddings.py WORK labelled LABELLED.fa QUERIES.fa
    python benchmarks/embeddings.py WORK proteins DOMAINS.fa PAIRS.tsv SWISSPROT.fa

WORK is that of `python -m training.embeddings`. Each query is searched with the head and the fit that were
made from the other half of the folds. The model reads each sequence once, and its readings stay in WORK.
"""

import contextlib
import functools
import sys
import warnings
from collections import Counter
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any
from unittest import mock

import click
import numpy as np

sys.path.insert(0, str(Path(__file__).parents[1]))

import hypsi
from benchmarks.peers import EXISTING_FILE, read_fasta, write_fasta, write_table
from benchmarks.protein_kinds import KINDS
from benchmarks.sensitivity import hits_a_query
from hypsi.assess.assessment import Assessment
from hypsi.assess.labels import read_labels
from hypsi.assess.tables import HitTable
from hypsi.core.sequence import Protein
from hypsi.embeddings import cache, evidence, head, shipped, tuning
from training.embeddings.examples import RELATED_FOLDS, Examples, read_examples
from training.embeddings.readings import LAYERS, Readings

# Nearly every query has its first false hit before this.
LISTED_EVALUE = 40
PRIOR, EMBEDDINGS = {"prior": "language-model"}, {"embeddings": True}


def lineage(domain: Protein) -> tuple[str, ...]:
    """Its family, superfamily and fold."""
    levels = domain.description.split()[0].split(".")
    return tuple(".".join(levels[:depth]) for depth in (4, 3, 2))


class Bench:
    def __init__(self, work: Path) -> None:
        self.work, self.readings = work, Readings(work, LAYERS)
        self._first_half = set((work / "0" / "folds.txt").read_text().split())

    def head_for(self, fold: str) -> int:
        return int(RELATED_FOLDS.get(fold, fold) in self._first_half)

    @contextlib.contextmanager
    def with_head(self, number: int) -> Iterator[None]:
        folder = self.work / str(number)
        head.shipped_head.cache_clear()
        evidence.shipped_fit.cache_clear()
        with (
            mock.patch.object(shipped, "shipped_bytes", lambda name: (folder / name).read_bytes()),
            mock.patch.object(cache, "user_cache", lambda: folder),
            self.readings.in_place_of_the_model(),
        ):
            yield

    def embedded(self, path: Path, number: int) -> hypsi.Database:
        """Call it `with_head`."""
        packed = self.work / str(number) / f"{path.stem}.{head.shipped_head().digest}.hdb"
        if not packed.exists():
            self.readings.make(each.residues for each in read_fasta(path))
            hypsi.makedb(path, packed, embeddings=True)
        return hypsi.Database.open(packed)

    def table(
        self, name: str, queries: Sequence[Protein], path: Path, *, plain: bool = False, **how: Any
    ) -> HitTable:
        table: HitTable = {}
        for number in (0, 1):
            own = [query for query in queries if self.head_for(lineage(query)[2]) == number]
            with self.with_head(number):
                database = self.embedded(path, number)
                for result in hypsi.search_many(
                    own, path if plain else database, evalue=LISTED_EVALUE, **how
                ):
                    table[result.profile.id] = {hit.id: hit.evalue for hit in result.hits}
        write_table(table, self.work / f"{path.stem}.{name.replace(' ', '-').replace(',', '')}.tsv")
        return table


def before_first_false(table: HitTable, domains: Sequence[Protein]) -> np.ndarray:
    """The Foldseek paper's measure, for family, superfamily and fold. As in its script, the last two divisors
    count the query itself.
    """
    lineages, shares = {each.id: lineage(each) for each in domains}, []
    sizes = Counter(group for own in lineages.values() for group in set(own))
    for query, hits in table.items():
        own = np.array(lineages[query])
        shared = np.array([(own == lineages[target]).sum() for target in hits if target != query])
        evalues = np.array([evalue for target, evalue in hits.items() if target != query])
        found = np.bincount(
            shared[evalues < evalues[shared == 0].min(initial=np.inf)].astype(int), minlength=4
        )
        family, superfamily, fold = (sizes[group] for group in own)
        shares.append(found[:0:-1] / [family - 1, superfamily - family + 1, fold - superfamily + 1])
    return np.mean(shares, axis=0)


@click.group(help=__doc__)
@click.argument("work", type=click.Path(exists=True, file_okay=False, path_type=Path))
@click.pass_context
def main(context: click.Context, work: Path) -> None:
    warnings.simplefilter("ignore", hypsi.HypsiWarning)
    context.obj = Bench(work)


@main.command(help="The share of relatives before the first false hit.")
@click.argument("files", nargs=2, type=EXISTING_FILE)
@click.option("--rounds", type=int, multiple=True, default=(1, 5))
@click.pass_obj
def standard(bench: Bench, files: tuple[Path, Path], rounds: tuple[int, ...]) -> None:
    domains, queries = map(read_fasta, files)
    for count in rounds:
        table = bench.table(f"{count} rounds", queries, files[0], iterations=count, **EMBEDDINGS)
        click.echo(
            f"{count} round(s): family, superfamily, fold {before_first_false(table, domains).round(3)}"
        )


@main.command(help="roc, coverage and false hits, beside the language-model prior's.")
@click.argument("files", nargs=2, type=EXISTING_FILE)
@click.pass_obj
def labelled(bench: Bench, files: tuple[Path, Path]) -> None:
    queries, labels = read_fasta(files[1]), read_labels(files[0])

    def show(name: str, **how: Any) -> None:
        table = bench.table(name, queries, files[0], **how)
        measures = Assessment(labels, {name: table}, list(table), samples=0).measures(name)
        shown = (
            f"{key} {value:.4f}" for key, value in measures.items() if key.startswith(("roc", "cov@", "epq@"))
        )
        click.echo(f"{name:32}{'  '.join(shown)}")

    for rounds in (1, 5):
        show(f"prior, {rounds}", iterations=rounds, **PRIOR)
        show(f"embeddings, {rounds}", iterations=rounds, **EMBEDDINGS)
        show(f"on the spot, {rounds}", iterations=rounds, plain=True, **EMBEDDINGS)
    for name, passed in (("no filter", 1e9), ("filter of a large database", 0)):
        with mock.patch.object(tuning, "FILTER_TARGETS", passed):
            show(name, iterations=1, **EMBEDDINGS)


@main.command(help="False hits among whole proteins, and the accuracy of alignments.")
@click.argument("files", nargs=3, type=EXISTING_FILE)
@click.pass_obj
def proteins(bench: Bench, files: tuple[Path, Path, Path]) -> None:
    examples = read_examples(*files, bench.work)
    halves, false, counts = examples.halves(), {name: [] for name in ("labelled", *KINDS)}, Counter()
    pairs = {"prior": np.zeros(3), "embeddings": np.zeros(3)}
    for number, half in enumerate(reversed(halves)):
        with bench.with_head(number):
            for name, evalues, count in _false_hits(bench, number, half):
                false[name] += evalues
                counts[name] += count
            for name, how in (("prior", PRIOR), ("embeddings", EMBEDDINGS)):
                pairs[name] += _aligned_pairs(half, how)
    for name, evalues in false.items():
        hits_a_query(f"{name} ({counts[name]} proteins)", evalues, counts[name])
    for name, (right, made, wanted) in pairs.items():
        click.echo(
            f"{name}: has {right / wanted:.3f} of TM-align's pairs, at a precision of {right / made:.3f}"
        )


def _false_hits(bench: Bench, number: int, half: Examples) -> Iterator[tuple[str, list[float], int]]:
    """Among the proteins that labels cover. And among those of one kind, where a hit counts as false unless
    the two share a labelled fold, or an ordinary search finds it: that is an upper bound.
    """
    sets = {"labelled": half.labelled_proteins()}
    sets |= {
        kind: [name for name in half.proteins if holds(half.letters[name])] for kind, holds in KINDS.items()
    }
    for kind, names in sets.items():
        whole, path = [Protein(name, "", half.letters[name]) for name in names], bench.work / f"{kind}.fa"
        write_fasta(whole, path)
        search = functools.partial(
            hypsi.search_many, whole, bench.embedded(path, number), iterations=1, evalue=1
        )
        unrelated = half.relations(names, names)[1] & ~np.eye(len(names), dtype=bool)
        for row, result in zip(unrelated, search(), strict=True) if kind != "labelled" else ():
            row[[hit.index for hit in result.hits if hit.evalue < 1e-4]] = False
        results = zip(unrelated, search(**EMBEDDINGS), strict=True)
        yield (
            kind,
            [hit.evalue for row, result in results for hit in result.hits if row[hit.index]],
            len(names),
        )


def _aligned_pairs(half: Examples, how: dict[str, Any], count: int = 300) -> np.ndarray:
    """Residue pairs that are TM-align's, that hypsi aligned, and that TM-align did: of remote relatives."""
    remote = [pair for pair in half.pairs if half.families[pair.first] != half.families[pair.second]]
    counts = np.zeros(3)
    for first, second, places in remote[:: len(remote) // count]:
        target, wanted = {second: half.letters[second]}, set(zip(*places.tolist(), strict=True))
        # So that the profile is never sure by itself of less, and the model reads the one target.
        result = hypsi.search(
            half.letters[first], target, iterations=1, evalue=1e5, database_sequences=100, **how
        )
        made = set()
        for alignment in (hit.alignment for hit in result.hits):
            rows = np.array([list(alignment.query_row), list(alignment.target_row)]) != "-"
            starts = np.array([[alignment.query_start], [alignment.target_start]])
            made = set(zip(*(starts + rows.cumsum(axis=1) - 1)[:, rows.all(axis=0)].tolist(), strict=True))
        counts += len(made & wanted), len(made), len(wanted)
    return counts


if __name__ == "__main__":
    main()
