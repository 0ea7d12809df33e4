"""The interface of every prior. The prior NAME is `PRIOR` in the module of that name."""

import importlib
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from hypsi.core.tuning import MATRIX_PRIOR, PriorTuning
from hypsi.profile.annotations import ModelPrediction
from hypsi.profile.evidence import Evidence
from hypsi.profile.recipe import Recipe


class Prior(NamedTuple):
    """`expect` gives each column's amino acid probabilities, and its rates of the four gap moves.

    `predict`, if there is one, reads the query once. The profile keeps its answer, and `expect` is given it.
    """

    expect: Callable[[Evidence, Recipe], tuple[np.ndarray, np.ndarray]]
    tuning: PriorTuning
    predict: Callable[[str, Recipe], ModelPrediction] | None = None


def prior_of(recipe: Recipe) -> Prior:
    return importlib.import_module(f"hypsi.profile.priors.{recipe.prior.replace('-', '_')}").PRIOR


def tuning_of(recipe: Recipe | None) -> PriorTuning:
    """A profile from another program has no recipe, and pays nothing for a prior."""
    return prior_of(recipe).tuning if recipe else MATRIX_PRIOR
