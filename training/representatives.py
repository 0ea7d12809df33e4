"""Thins a database to sequences that are not near copies of each other."""

from pathlib import Path

import numpy as np

import hypsi
from hypsi.core.targets import codes_of

WORD = 8
# Two sequences that share this part of their words are about 70% identical.
SHARED_WORDS = 0.12
SHORTEST, LONGEST = 40, 1500


def write_representatives(source: Path, output: Path, seed: int) -> None:
    database = hypsi.Database.open(source)
    powers = 32 ** np.arange(WORD, dtype=np.uint64)
    seen = np.zeros(1 << 32, bool)
    with open(output, "w") as stream:
        for index in np.random.default_rng(seed).permutation(len(database)):
            codes = codes_of(database, index)
            if SHORTEST <= len(codes) <= LONGEST:
                words = np.convolve(codes, powers, "valid") * np.uint64(0x9E3779B97F4A7C15) >> np.uint64(32)
                if seen[words].mean() < SHARED_WORDS:
                    seen[words] = True
                    stream.write(f">{database[index].id}\n{database[index].residues}\n")
