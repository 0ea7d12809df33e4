"""Builds one alignment for each of many protein families, with hypsi's matrix prior."""

import json
from pathlib import Path

import numpy as np

import hypsi
from hypsi.core.msa import Msa
from hypsi.core.targets import codes_of
from hypsi.core.threads import ordered_map
from hypsi.profile.rows import diverse_rows

SEED_LENGTHS = range(70, 550)
FEWEST_ROWS_BY_ROUND = (4, 6, 8)
MOST_ROWS = 250
SEEDS_A_BATCH = 24


def write_families(representatives: Path, output: Path, count: int, threads: int) -> None:
    """A line of A3M rows for each family. A sequence that a family holds starts none, so each counts once."""
    database = hypsi.Database.open(representatives)
    covered = np.zeros(len(database), bool)
    seeds = (n for n in range(len(database)) if not covered[n] and len(codes_of(database, n)) in SEED_LENGTHS)

    def grow(seed: int) -> hypsi.Result:
        rounds = hypsi.iterate(
            database[seed],
            database,
            iterations=3,
            evalue=0.002,
            inclusion_evalue=0.002,
            prior="matrix",
            threads=1,
        )
        for result, fewest in zip(rounds, FEWEST_ROWS_BY_ROUND, strict=False):
            if len(result.profile.msa) < fewest:
                break
        return result

    written = 0
    with open(output, "w") as stream:
        while written < count and (
            batch := [seed for _, seed in zip(range(SEEDS_A_BATCH), seeds, strict=False)]
        ):
            for seed, result in zip(batch, ordered_map(grow, batch, threads), strict=True):
                msa = result.profile.msa
                members = [hit.index for hit in result.hits if 2 * len(hit.alignment) > hit.length]
                is_new = not covered[seed] and 2 * covered[members].sum() <= len(members)
                covered[members] = True
                if is_new and len(msa) >= FEWEST_ROWS_BY_ROUND[-1] and written < count:
                    print(
                        json.dumps(msa.with_rows(diverse_rows(msa.codes, MOST_ROWS)).rows),
                        file=stream,
                        flush=True,
                    )
                    written += 1


def read_families(path: Path) -> list[Msa]:
    with open(path) as lines:
        return [Msa("", ("",) * len(rows), tuple(rows)) for rows in map(json.loads, lines)]
