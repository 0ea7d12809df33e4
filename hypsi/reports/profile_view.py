"""What pages and plots show of a profile: the letters of its logo, and its gap costs."""

from dataclasses import dataclass

import numpy as np

from hypsi.profile.logo import letter_stacks
from hypsi.profile.model import DM, IM, MD, MI, MM, Profile, information_bits
from hypsi.profile.recipe import Recipe, choose_recipe

# A smaller difference is lost in the width of a line.
_UNSEEN_COST = 0.2


@dataclass(frozen=True)
class GapCosts:
    """The cost of a gap of one residue after each column but the last, in the units of a matrix.

    Uniform costs of 11/1 give 12 everywhere. `scale` is the matrix's nats a unit.
    """

    insertion: np.ndarray
    deletion: np.ndarray
    uniform: float
    scale: float

    @property
    def symmetric(self) -> bool:
        """Whether one line can stand for both insertions and deletions."""
        return bool(np.allclose(self.insertion, self.deletion, rtol=0, atol=_UNSEEN_COST))


def gap_costs(profile: Profile, recipe: Recipe | None = None) -> GapCosts:
    """`recipe` gives the units and the uniform costs, in place of the profile's own."""
    recipe = recipe or profile.recipe or choose_recipe()
    scale = recipe.matrix.scale
    here, following = profile.transitions[:-1], profile.transitions[1:]
    # The odds of leaving the match states and coming straight back, against staying in them.
    insertion = here[:, MI] * here[:, IM] / here[:, MM]
    deletion = here[:, MD] * following[:, DM] / here[:, MM]
    uniform = recipe.gap_open + recipe.gap_extend
    return GapCosts(-np.log(insertion) / scale, -np.log(deletion) / scale, uniform, scale)


def logo_stacks(profile: Profile) -> list[list[tuple[str, float]]]:
    return letter_stacks(profile.probabilities, information_bits(profile.probabilities))
