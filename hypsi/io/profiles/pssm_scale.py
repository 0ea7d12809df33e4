"""Profiles on psiblast's scale, for the PSSM formats.

hypsi's own profiles are softened, and may use a learned prior. Programs that read PSSMs were tuned on
psiblast's, so a profile's columns are estimated again from its alignment, after Altschul et al. (2009),
Nucleic Acids Res 37:815.
"""

from typing import NamedTuple

import numpy as np

from hypsi.core.alphabet import BACKGROUND, GAP, MIXTURES, UNKNOWN
from hypsi.io.text import recipe_of
from hypsi.profile.model import Profile, information_bits

# psiblast's rule for pseudocounts. A column of H nats, smoothed by a few background residues, gives the
# prior a share of FACTOR / H ** EXPONENT in a sample of SAMPLE residues.
_SMOOTHING, _FACTOR, _EXPONENT, _SAMPLE = 5.5, 0.0457, 0.8, 500
# Sharpens a language model's profile. More finds a little more in psiblast, but spoils its E-values.
_MODEL_POWER = 1.1
# The expected number of different amino acids among n random residues, up to where it stops telling n.
_SAMPLE_SIZES = np.arange(1, 401)
_EXPECTED_KINDS = (1 - (1 - BACKGROUND) ** _SAMPLE_SIZES[:, None]).sum(axis=1)


class PssmColumns(NamedTuple):
    """`observed` has weighted frequencies, and `data_weights` their weight against the pseudocounts."""

    probabilities: np.ndarray
    observed: np.ndarray
    data_weights: np.ndarray

    def scores(self, scale: float) -> np.ndarray:
        """Whole log-odds scores in units of `scale` nats."""
        return np.rint(np.log(self.probabilities / BACKGROUND) / scale).astype(np.int64)


def on_psiblast_scale(profile: Profile) -> PssmColumns:
    """A profile without an alignment came from another program, and stays as it is."""
    if profile.msa is None:
        return PssmColumns(profile.probabilities, profile.probabilities, np.zeros(len(profile)))
    codes = np.where(profile.msa.codes == UNKNOWN, GAP, profile.msa.codes)
    tallies = _tallies(codes, np.ones(len(codes)))
    counts = _tallies(codes, _henikoff_weights(codes, tallies)) @ MIXTURES
    totals = counts.sum(axis=1, keepdims=True)
    observed = counts / np.maximum(totals, 1e-300)
    recipe = recipe_of(profile)
    expected = np.where(totals > 0, observed @ recipe.matrix.conditionals, BACKGROUND)
    others = (_independent_rows(tallies) - 1)[:, None]
    pseudocounts = recipe.pseudocount or _pseudocounts(observed, others)
    probabilities = np.maximum((others * observed + pseudocounts * expected) / (others + pseudocounts), 1e-9)
    if profile.knowledge is not None:
        # What a language model knows is not in the alignment.
        sharp = BACKGROUND * profile.weights**_MODEL_POWER
        probabilities = np.maximum(sharp / sharp.sum(axis=1, keepdims=True), 1e-9)
    # The table's last column measures the data by its letters a column, as PSI-BLAST first did.
    data_weights = np.minimum(others, max(0, (tallies > 0).sum(axis=1).mean() - 1)) / pseudocounts
    return PssmColumns(probabilities, observed, data_weights[:, 0])


def _pseudocounts(observed: np.ndarray, others: np.ndarray) -> np.ndarray:
    """Conserved columns get few, and variable ones many."""
    nats = information_bits((others * observed + _SMOOTHING * BACKGROUND) / (others + _SMOOTHING)) * np.log(2)
    share = np.minimum(_FACTOR / np.maximum(nats, 1e-9) ** _EXPONENT, 1 - 1e-6)
    return (_SAMPLE * share / (1 - share))[:, None]


def _tallies(codes: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """The weight of each letter in each column, without gaps."""
    return np.array([np.bincount(column, weights, GAP + 1)[:GAP] for column in codes.T])


def _henikoff_weights(codes: np.ndarray, tallies: np.ndarray) -> np.ndarray:
    """Each column shares one unit among its letters. A row's weight is its mean share where it has any."""
    kinds = (tallies > 0).sum(axis=1, keepdims=True)
    shares = np.pad(1 / np.maximum(kinds * tallies, 1), ((0, 0), (0, 1)))
    earned = shares[np.arange(len(shares)), codes].sum(axis=1)
    return earned / np.maximum((codes != GAP).sum(axis=1), 1)


def _independent_rows(tallies: np.ndarray) -> np.ndarray:
    """How many random residues would show as many letters as the more variable half of the columns do."""
    kinds = np.sort(np.minimum((tallies > 0).sum(axis=1), 20))
    sample_size = np.interp(kinds[len(kinds) // 2 :].mean(), _EXPECTED_KINDS, _SAMPLE_SIZES)
    return np.clip(tallies.sum(axis=1), 1, sample_size)
