"""The projection, the codebook and the sample of proteins that feature models share.

    python -m training.codebook swissprot.fa

This replaces hypsi/methods/features/codebook.npz. Models saved with another codebook no longer load.
"""

from pathlib import Path

import click
import numpy as np
import pywt
from aaindex import aaindex1

from hypsi.core.alphabet import AMINO_ACIDS, BACKGROUND, MIXTURES
from hypsi.db.database import Database
from hypsi.methods.features.codebook import CODEBOOK_FILE, SEGMENT, WINDOW, features_of

# The thesis's scales, from AAindex (Kawashima and Kanehisa).
SCALES = """BHAR880101 BIGC670101 BULH740101 CHAM810101 CHAM820101 CHAM830107 CHAM830108 CIDH920105 DAWD720101
    DAYM780201 EISD860101 FASG760101 FASG760102 FASG760104 FASG760105 FAUJ880101 FAUJ880103 FAUJ880111
    FAUJ880112 FAUJ880113 HOPT810101 JANJ780101 PONP800108 RADA880108 ROSM880102 VENT840101 ZIMJ680102
    ZIMJ680104 CEDJ970101 CEDJ970102 CEDJ970103 CEDJ970104 CEDJ970105 MITS020101 COSI940101"""
COEFFICIENTS, DIMENSIONS = 11, 99
# A component is divided by its variance to half this power. Full whitening, at 1, classifies far worse.
WHITENING = 0.25
ROUNDS = 20


def wavelet_table() -> np.ndarray:
    """Place in the window by letter by the 385 coefficients that the letter adds. X adds nothing."""
    scales = np.array([[aaindex1[name]["values"][acid] for acid in AMINO_ACIDS] for name in SCALES.split()])
    scales = (scales - (scales @ BACKGROUND)[:, None]) @ MIXTURES.T
    wavelets = np.array(
        [np.concatenate(pywt.wavedec(unit, "db2", "periodization", 2)) for unit in np.eye(WINDOW)]
    )
    return np.einsum("kc,sa->kasc", wavelets[:, :COEFFICIENTS], scales).reshape(WINDOW, len(MIXTURES), -1)


def principal_table(table: np.ndarray, codes: np.ndarray) -> np.ndarray:
    """The same table after each coefficient is normalised, and all are projected."""
    covariance = np.cov(features_of(table.astype(np.float32), codes).T)
    spread = np.sqrt(covariance.diagonal())
    variances, axes = (
        each[..., : -DIMENSIONS - 1 : -1] for each in np.linalg.eigh(covariance / np.outer(spread, spread))
    )
    axes = axes * variances ** (-WHITENING / 2) / np.sqrt((variances ** (1 - WHITENING)).mean())
    return table / spread @ axes


def k_means(points: np.ndarray, count: int, random: np.random.Generator) -> dict[str, np.ndarray]:
    means = points[random.choice(len(points), count, replace=False)]
    for _ in range(ROUNDS):
        nearest = (points @ means.T - (means**2).sum(axis=1) / 2).argmax(axis=1)
        sizes = np.bincount(nearest, minlength=count) + 1
        means = (
            np.transpose([np.bincount(nearest, axis, count) for axis in points.T]) / sizes[:, None]
        ).astype(np.float32)
    variance = ((points - means[nearest]) ** 2).mean()
    return {"means": means.astype(np.float16), "priors": sizes / sizes.sum(), "variance": variance}


def train_codebook(database: Database, components: int, segments: int, seed: int) -> dict[str, np.ndarray]:
    """The sample has a random stretch of each of `segments` proteins, no two of which share ten letters."""
    random, sample, seen = np.random.default_rng(seed), [], set()
    for index in random.permutation(len(database)).tolist():
        protein = database[index]
        if len(protein) >= SEGMENT:
            words = {protein.residues[at : at + 10] for at in range(len(protein) - 9)}
            if seen.isdisjoint(words):
                seen |= words
                sample.append(protein.codes[random.integers(len(protein) - SEGMENT + 1) :][:SEGMENT])
        if len(sample) == segments:
            break
    codes = np.concatenate(sample)
    projection = principal_table(wavelet_table(), codes[:100_000]).astype(np.float16)
    mixture = k_means(features_of(projection.astype(np.float32), codes), components, random)
    return {"projection": projection, "sample": codes, **mixture}


@click.command(help=__doc__)
@click.argument("swissprot", type=click.Path(exists=True, path_type=Path))
@click.option("--components", default=256, show_default=True, help="Gaussians, a multiple of 16.")
@click.option("--segments", default=1536, show_default=True, help="Proteins in the sample.")
@click.option("--seed", default=1, show_default=True)
def main(swissprot: Path, components: int, segments: int, seed: int) -> None:
    np.savez_compressed(CODEBOOK_FILE, **train_codebook(Database.open(swissprot), components, segments, seed))


if __name__ == "__main__":
    main()
