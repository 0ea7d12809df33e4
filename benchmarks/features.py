"""Feature models against hypsi's profiles and HMMER, in the experiment of the GRAS²P thesis.

    python benchmarks/features.py LABELLED.fa WORK [classify] [variants] [detect] [decoys] [speed]

Each superfamily of 36 members or more trains on two thirds of them. Every other one is in the tuning half.
Models and the peer's results are kept in WORK. It needs `apt-get install hmmer mafft`.
"""

import functools
import math
import os
import random
import subprocess
import sys
from collections import defaultdict
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from pathlib import Path

import click
import numpy as np

sys.path.insert(0, str(Path(__file__).parents[1]))

import hypsi
from benchmarks.measure import HYPSI
from benchmarks.peers import EXISTING_FILE, Inputs, read_fasta, run, write_fasta
from hypsi.assess.labels import read_labels
from hypsi.core.options import Options
from hypsi.core.sequence import Protein
from hypsi.engine import search_once
from hypsi.methods.iterate.method import start_profile

FEWEST_MEMBERS = 36
# Each gives, for a family and a FASTA file, the log chance of each target up to a chance.
Scorer = Callable[[str, Path, float], dict[str, float]]
opened = functools.cache(hypsi.Database.open)


@dataclass
class Experiment:
    inputs: Inputs
    labelled: Path
    work: Path

    def __post_init__(self) -> None:
        self.labels, groups = read_labels(self.labelled), defaultdict(list)
        for protein in read_fasta(self.labelled):
            groups[self.labels.by_id[protein.id].superfamily].append(protein)
        self.families = [name for name in sorted(groups) if len(groups[name]) >= FEWEST_MEMBERS]
        self.train: dict[str, list[Protein]] = {}
        self.test: dict[str, list[Protein]] = {}
        self.work.mkdir(parents=True, exist_ok=True)
        for name in self.families:
            random.Random(name).shuffle(members := groups[name])
            self.train[name], self.test[name] = (
                members[: len(members) * 2 // 3],
                members[len(members) * 2 // 3 :],
            )
            write_fasta(self.train[name], self.work / f"{name}.fa")
        write_fasta((protein for name in self.families for protein in self.test[name]), self.work / "test.fa")
        self.halves = {"test half": self.families[1::2], "all": self.families}

    def model(self, family: str, **settings: str) -> Path:
        path = self.work / "-".join([family, *settings.values(), "model"])
        if not path.exists():
            nothing = hypsi.Database.from_records({"none": "M"})
            hypsi.features(self.work / f"{family}.fa", nothing, **settings).save_model(path)
        return path

    def features(
        self, family: str, targets: Path, chance: float, with_profile: bool = False, **settings: str
    ) -> dict[str, float]:
        options = {"evalue": chance, "database_sequences": 1, "threads": 1, "with_profile": with_profile}
        hits = hypsi.features(self.model(family, **settings), opened(targets), **options).hits
        return {hit.id: hit.log_evalue for hit in hits}

    def profiles(self, family: str, targets: Path, chance: float) -> dict[str, float]:
        """A letter profile for each part of the feature model, from the same rows."""
        parts = hypsi.features(self.model(family), hypsi.Database.from_records({"none": "M"})).model.parts
        options, found = Options(evalue=chance, database_sequences=1, seeding="none", threads=1), {}
        for part in parts:
            for hit in search_once(start_profile(part.msa, Options()), opened(targets), options):
                found[hit.id] = min(found.get(hit.id, math.inf), hit.log_evalue + math.log(len(parts)))
        return found

    def hmm(self, family: str) -> Path:
        path, alignment = self.work / f"{family}.hmm", self.work / f"{family}.afa"
        if not path.exists():
            words = ["mafft", "--quiet", "--amino", "--anysymbol", self.work / f"{family}.fa"]
            alignment.write_bytes(subprocess.run(words, check=True, capture_output=True).stdout)
            run("hmmbuild", "--cpu", 0, "--amino", path, alignment)
        return path

    def hmmer(self, family: str, targets: Path, chance: float) -> dict[str, float]:
        """The whole labelled set is searched once, and holds the test proteins."""
        table = self.work / f"{family}.tbl"
        if not table.exists():
            flags = ("--cpu", 0, "--max", "--noali", "-Z", 1, "-E", 1, "--tblout", table.with_suffix(".part"))
            run("hmmsearch", *flags, self.hmm(family), self.labelled)
            table.with_suffix(".part").replace(table)
        rows = [line.split() for line in table.read_text().splitlines() if not line.startswith("#")]
        return {row[0]: math.log(max(float(row[4]), 1e-300)) for row in rows if float(row[4]) <= chance}

    def scorers(self) -> dict[str, Scorer]:
        return {
            "features": self.features,
            "features --with-profile": functools.partial(self.features, with_profile=True),
            "hypsi's profiles": self.profiles,
            "mafft, hmmbuild, hmmsearch --max": self.hmmer,
        }

    def classify(self, scorers: dict[str, Scorer] | None = None) -> None:
        """Every protein chooses among all the families. One that no family lists is an error."""
        for label, scorer in (scorers or self.scorers()).items():
            found = {name: scorer(name, self.work / "test.fa", 0.5) for name in self.families}

            def is_wrong(name: str, protein: Protein, found: dict = found) -> bool:
                chances = {other: found[other].get(protein.id, math.inf) for other in self.families}
                return chances.pop(name) >= min(chances.values())

            self.show(f"errors, {label}", lambda names: [is_wrong(n, p) for n in names for p in self.test[n]])

    def variants(self) -> None:
        choices = [
            {"topology": "left-right"},
            {"adaptation": "mllr"},
            {"topology": "left-right", "adaptation": "mllr"},
        ]
        self.classify(
            {", ".join(each.values()): functools.partial(self.features, **each) for each in choices}
        )

    def detect(self) -> None:
        """Test members above a family's first false hit, and those missed at 5% false hits."""
        detected = {}
        for label, scorer in self.scorers().items():
            early, missed, false_hits = {}, {}, []
            for name in self.families:
                found, one = scorer(name, self.labelled, 0.1), self.test[name][0].id
                unrelated = [other for other in self.labels.by_id if self.labels.related(one, other) is False]
                false = sorted(found.get(other, math.inf) for other in unrelated)
                own = np.array([found.get(protein.id, math.inf) for protein in self.test[name]])
                early[name], missed[name] = own < false[0], own >= false[len(false) // 20]
                false_hits.append(
                    np.searchsorted(false, np.log(np.divide([1, 0.01], len(self.labels.by_id))), "right")
                )
            detected[label] = np.concatenate(list(early.values()))
            self.show(
                f"found before a false hit, {label}",
                lambda names, by=early: np.concatenate([by[n] for n in names]),
            )
            self.show(
                f"missed at 5% false, {label}",
                lambda names, by=missed: np.concatenate([by[n] for n in names]),
            )
            click.echo(f"false hits a family at E up to 1 and 0.01: {np.mean(false_hits, axis=0).round(3)}")
        ours, theirs = detected["features"], detected["hypsi's profiles"]
        click.echo(
            f"found by features alone: {(ours & ~theirs).sum()}; by profiles alone: {(theirs & ~ours).sum()}"
        )

    def decoys(self) -> None:
        """Each family searches another eighth of them."""
        proteins, found, trials = read_fasta(self.inputs.decoys()), [], 0
        for eighth in range(8):
            write_fasta(part := proteins[eighth::8], path := self.work / f"decoys{eighth}.fa")
            for name in self.families[eighth::8]:
                found += self.features(name, path, 1e-3).values()
                trials += len(part)
        for chance in (1e-3, 1.4e-4, 5e-5):
            count = sum(each <= math.log(chance) for each in found)
            click.echo(f"chance {chance}: {count} decoys, {count / trials / chance:.2f} of those promised")

    def speed(self) -> None:
        """Whole processes, for every sixth family."""

        def seconds(*command: object) -> float:
            before = sum(os.times()[2:4])
            run(*command)
            return sum(os.times()[2:4]) - before

        for name in self.families[::6]:
            theirs = seconds("hmmsearch", "--cpu", 0, "--max", "--noali", self.hmm(name), self.labelled)
            saved, afresh = (
                seconds(*HYPSI, "features", members, self.labelled, "--threads", 1)
                for members in (self.model(name), self.work / f"{name}.fa")
            )
            click.echo(
                f"{name:9} hmmsearch {theirs:.1f} s, saved model {saved:.1f} s, from members {afresh:.1f} s"
            )

    def show(self, label: str, outcomes: Callable[[list[str]], Iterable[bool]]) -> None:
        halves = {half: list(outcomes(names)) for half, names in self.halves.items()}
        click.echo(
            f"{label:62}" + "; ".join(f"{half} {np.mean(v):.1%} of {len(v)}" for half, v in halves.items())
        )


@click.command(help=__doc__)
@click.argument("labelled", type=EXISTING_FILE)
@click.argument("work", type=click.Path(file_okay=False, path_type=Path))
@click.argument("parts", nargs=-1, type=click.Choice(["classify", "variants", "detect", "decoys", "speed"]))
def main(labelled: Path, work: Path, parts: tuple[str, ...]) -> None:
    experiment = Experiment(Inputs(labelled, work), labelled, work / "features")
    for part in parts or ("classify", "detect", "speed"):
        getattr(experiment, part)()


if __name__ == "__main__":
    main()
