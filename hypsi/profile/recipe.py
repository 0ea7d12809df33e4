"""The settings by which a profile is built."""

import math
import os
from dataclasses import dataclass, field, replace

import numpy as np

from hypsi.core.options import (
    DEFAULT_GAP_EXTEND,
    DEFAULT_GAP_OPEN,
    DEFAULT_MATRIX,
    DEFAULT_MODEL,
    DEFAULT_PRIOR,
    MODEL_PRIOR,
    Options,
)
from hypsi.profile.matrix import Matrix, load_matrix


@dataclass(frozen=True)
class Recipe:
    """Gap costs are in the units of `matrix`. A `pseudocount` of None means the prior's tuned weight."""

    matrix: Matrix
    prior: str
    gap_costs: str
    gap_open: float
    gap_extend: float
    pseudocount: float | None
    model: str | None = None
    # How a model is run, which is no part of the result.
    device: str | None = field(default=None, compare=False, repr=False)
    threads: int | None = field(default=None, compare=False, repr=False)

    def uniform_transitions(self) -> np.ndarray:
        """mm, mi, md, im, ii, dm, dd for a gap of length k that costs open + k * extend."""
        mu = math.exp(-self.matrix.scale * (self.gap_open + self.gap_extend))
        nu = min(math.exp(-self.matrix.scale * self.gap_extend), 1 - 1e-9)
        opening = mu / (1 + 2 * mu - nu)
        return np.array([1 - 2 * opening, opening, opening, 1 - nu, nu, 1 - nu, nu])

    def uniform_rates(self) -> np.ndarray:
        """mi, md, ii, dd: the four gap moves, in the order of `Evidence`."""
        return self.uniform_transitions()[[1, 2, 4, 6]]


def choose_recipe(options: Options | None = None, stored: Recipe | None = None) -> Recipe:
    """What the options ask for, with the rest from a checkpoint's `stored` recipe or the defaults."""
    options = options or Options()
    usual = load_matrix(DEFAULT_MATRIX)
    recipe = stored or Recipe(
        usual, DEFAULT_PRIOR, "position-specific", DEFAULT_GAP_OPEN, DEFAULT_GAP_EXTEND, None
    )
    if options.matrix is not None:
        matrix = load_matrix(options.matrix)
        # Costs that the user leaves alone keep their meaning in nats, whatever the matrix's units.
        units = recipe.matrix.scale / matrix.scale
        costs = recipe.gap_open * units, recipe.gap_extend * units
        recipe = Recipe(matrix, "matrix", recipe.gap_costs, *costs, recipe.pseudocount, recipe.model)
    if options.embeddings:
        recipe = replace(recipe, prior=MODEL_PRIOR)
    if options.model is not None:
        recipe = replace(recipe, prior=MODEL_PRIOR, model=os.fspath(options.model))
    names = ("prior", "gap_costs", "gap_open", "gap_extend", "pseudocount", "device", "threads")
    recipe = replace(recipe, **{n: getattr(options, n) for n in names if getattr(options, n) is not None})
    return replace(recipe, model=(recipe.model or DEFAULT_MODEL) if recipe.prior == MODEL_PRIOR else None)
