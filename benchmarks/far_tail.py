"""Chance hits against their E-values, down to one target in ten million million.

    python benchmarks/far_tail.py LABELLED.fa [--model NAME] [--counted N]

Each figure is real over promised hits among targets of independent letters, by importance sampling. The
profiles are of SCOP domains, which the tail network never saw.
"""

import math
import sys
from collections.abc import Iterator, Sequence
from itertools import islice
from pathlib import Path
from typing import Any

import click
import numpy as np

sys.path.insert(0, str(Path(__file__).parents[1]))

import hypsi
from benchmarks.peers import EXISTING_FILE
from hypsi.core.alphabet import random_codes
from hypsi.core.options import Options
from hypsi.core.targets import Targets
from hypsi.methods.iterate.method import start_profile
from hypsi.stats.evalue import formula_of, log_expected
from training.tail_examples import reported, sample

CHANCES = (1e-6, 1e-8, 1e-10, 1e-13)
LENGTHS = (80, 300, 1000)
PROFILES_A_CASE, TARGETS = 8, 600
# Counts are averaged over cutoffs this many nats apart, which steadies them.
NEARBY = np.array([-1.0, 0, 1])
# So large that the filter has its lowest pass rate.
SEQUENCES = 10**9


def ratio(log_chances: np.ndarray, weights: np.ndarray, chance: float) -> float:
    cutoffs = math.log(chance) + NEARBY
    return float(np.mean((log_chances <= cutoffs[:, None]) @ weights / np.exp(cutoffs)))


def searched(profile: hypsi.Profile, targets: Targets, **options: Any) -> np.ndarray:
    """Each target's log chance in a real search."""
    found = reported(profile, targets, "log_evalue", math.inf, database_sequences=SEQUENCES, **options)
    return found - math.log(SEQUENCES)


def sampled(
    profile: hypsi.Profile, length: int, chances: Sequence[float], count: int, random: np.random.Generator
) -> np.ndarray:
    """A row a chance: Yu-Hwa on plain and on corrected scores; the default, unfiltered and filtered."""
    targets, plain, weights = sample(profile, length, (max(chances), min(chances)), count, random)
    corrected = reported(profile, targets, "score", 0.0)
    formulas = [formula_of(profile, Options(edge_correction=name)) for name in ("yu-hwa", "yu-hwa", "fitted")]
    stages = [
        log_expected(*each, length, scores)
        for each, scores in zip(formulas, (plain, corrected, corrected), strict=True)
    ]
    stages.append(searched(profile, targets, seeding="diagonals"))
    return np.array([[ratio(each, weights, chance) for each in stages] for chance in chances])


def cases(database: hypsi.Database, model: str | None) -> Iterator[tuple[str, list[hypsi.Profile]]]:
    proteins = [database[n] for n in range(0, len(database), 17)]

    def some(length: int, **options: Any) -> list[hypsi.Profile]:
        letters = [each.residues for each in proteins if len(each) >= min(length, 300)]
        pieces = ("".join(letters[3 * n : 3 * n + 3])[:length] for n in range(PROFILES_A_CASE))
        return [start_profile(piece, Options(**options)) for piece in pieces]

    for length in (30, 100, 300, 900):
        yield f"{length} residues", some(length)
    yield "matrix prior, 150", some(150, prior="matrix")
    if model:
        yield "language model, 150", some(150, model=model)
    grown = (hypsi.search(each, database, iterations=3).profile for each in proteins[::4])
    yield "deep profiles", list(islice((each for each in grown if len(each.msa) > 30), PROFILES_A_CASE))


@click.command(help=__doc__)
@click.argument("labelled", type=EXISTING_FILE)
@click.option("--model", help="Also try the language-model prior, with this model.")
@click.option("--counted", default=2_000_000, show_default=True, help="Targets for plain counting.")
def main(labelled: Path, model: str | None, counted: int) -> None:
    random, everything, stages, singles = np.random.default_rng(1), [], [], []
    for name, profiles in cases(hypsi.Database.open(labelled), model):
        table = np.array([[sampled(p, m, CHANCES, TARGETS, random) for m in LENGTHS] for p in profiles])
        rows = (" ".join(f"{x:5.2f}" for x in row) for row in table[..., -1].mean(axis=0))
        click.echo(f"{name:22}" + "  | ".join(rows))
        singles.append(table[..., -1].mean(axis=1))
        everything += profiles[:4]
        stages.append(table.mean(axis=(0, 1)))
    click.echo(f"Those are targets of {LENGTHS} letters, each at chances of {CHANCES}. Over all of them:")
    for name, row in zip(
        ("Yu-Hwa, plain", "Yu-Hwa, corrected", "fitted", "fitted, filtered"),
        np.mean(stages, axis=0).T,
        strict=True,
    ):
        click.echo(f"{name:22}" + " ".join(f"{x:5.2f}" for x in row))
    close = np.abs(np.log2(np.concatenate(singles) + 1e-9)) < 1
    click.echo(f"{'profiles within 2-fold':22}" + " ".join(f"{x:5.0%}" for x in close.mean(axis=0)))
    offsets = np.arange(counted + 1) * LENGTHS[1]
    targets = Targets(
        "random", random_codes(random, (offsets[-1],)), offsets, np.zeros(0, np.uint8), 0 * offsets
    )
    found = [searched(p, targets, seeding="diagonals", evalue=SEQUENCES * 30 / counted) for p in everything]
    for evalue in (10, 1):
        hits = sum(np.sum(each <= math.log(evalue / counted)) for each in found)
        guess = np.mean(
            [sampled(p, LENGTHS[1], [evalue / counted], TARGETS // 2, random)[0, -1] for p in everything]
        )
        click.echo(
            f"E = {evalue}: {hits / evalue / len(found):.2f} by counting {hits} hits, {guess:.2f} by sampling"
        )


if __name__ == "__main__":
    main()
