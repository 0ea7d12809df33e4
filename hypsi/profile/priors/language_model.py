"""The context prior, moved by what a language model knows of the query: see docs/language-model.md."""

import numpy as np

from hypsi.core import tuning
from hypsi.profile.annotations import ModelPrediction
from hypsi.profile.evidence import Evidence
from hypsi.profile.priors.context import gap_rates, predict
from hypsi.profile.priors.prior import Prior
from hypsi.profile.recipe import Recipe


def _expect(evidence: Evidence, recipe: Recipe) -> tuple[np.ndarray, np.ndarray]:
    """Rows teach the context prior much of what the model knew, so its part shrinks as they come."""
    assert evidence.knowledge is not None
    probabilities, gap_odds = predict(evidence)
    fading = 1 / (1 + np.maximum(evidence.depth - 1, 0)[:, None] / tuning.MODEL_ROWS)
    shifts = evidence.knowledge.shifts * (tuning.MODEL_LEAST_SHARE + (1 - tuning.MODEL_LEAST_SHARE) * fading)
    probabilities *= np.exp(shifts[:, :20])
    rates = gap_rates(gap_odds + shifts[:, 20:], recipe)
    return probabilities / probabilities.sum(axis=1, keepdims=True), rates


def _predict(sequence: str, recipe: Recipe) -> ModelPrediction:
    # A restart needs none of this.
    from hypsi.profile.language.prediction import predict_columns

    return predict_columns(sequence, recipe)


PRIOR = Prior(_expect, tuning.MODEL_PRIOR, _predict)
