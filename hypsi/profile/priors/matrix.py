"""The prior of PSI-BLAST: a substitution matrix's rows, mixed by the observed frequencies."""

import numpy as np

from hypsi.core import tuning
from hypsi.profile.evidence import DELETE, INSERT, Evidence
from hypsi.profile.priors.prior import Prior
from hypsi.profile.recipe import Recipe


def _expect(evidence: Evidence, recipe: Recipe) -> tuple[np.ndarray, np.ndarray]:
    """Opening rates are counted. A gap is placed only roughly, so neighbours and both kinds are pooled."""
    rates = np.tile(recipe.uniform_rates(), (len(evidence.depth), 1))
    opened = evidence.taken[:, INSERT] + evidence.taken[:, DELETE]
    smoothed = np.convolve(opened / 2, [1 / 9, 2 / 9, 3 / 9, 2 / 9, 1 / 9])[2:-2]
    counted = tuning.GAP_GAIN * smoothed + tuning.GAP_PSEUDOCOUNT * rates[:, INSERT]
    rates[:, INSERT] = rates[:, DELETE] = counted / (evidence.chances[:, INSERT] + tuning.GAP_PSEUDOCOUNT)
    expected = np.einsum("ca,ab->cb", evidence.frequencies, recipe.matrix.conditionals)
    return expected, np.minimum(rates, [0.45, 0.45, 1, 1])


PRIOR = Prior(_expect, tuning.MATRIX_PRIOR)
