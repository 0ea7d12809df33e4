from dataclasses import replace

import numpy as np
import pytest

from hypsi.core.alphabet import BACKGROUND
from hypsi.core.options import Options
from hypsi.profile.model import MD, MI, Profile, information_bits
from hypsi.profile.recipe import choose_recipe
from hypsi.reports.profile_view import gap_costs, logo_stacks


def flat_profile(recipe):
    transitions = np.tile(recipe.uniform_transitions(), (5, 1))
    return Profile("p", "ACDEF", np.tile(BACKGROUND, (5, 1)), transitions, recipe=recipe)


@pytest.mark.parametrize(("matrix", "opening", "extension"), [("BLOSUM62", 11, 1), ("PAM250", 9.5, 2)])
def test_uniform_costs_read_back_as_open_plus_extend(matrix, opening, extension):
    costs = gap_costs(
        flat_profile(choose_recipe(Options(matrix=matrix, gap_open=opening, gap_extend=extension)))
    )
    assert [*costs.insertion, *costs.deletion, costs.uniform] == pytest.approx([opening + extension] * 9)


def test_a_likelier_gap_is_cheaper_in_its_own_place_only():
    profile = flat_profile(choose_recipe())
    transitions = profile.transitions.copy()
    transitions[1, MI] *= 3
    transitions[2, MD] /= 2
    costs = gap_costs(replace(profile, transitions=transitions))
    assert (costs.insertion - costs.uniform) * costs.scale == pytest.approx([0, -np.log(3), 0, 0])
    assert (costs.deletion - costs.uniform) * costs.scale == pytest.approx([0, 0, np.log(2), 0])


def test_a_stack_is_as_tall_as_its_information_with_the_likeliest_letter_on_top():
    profile = flat_profile(choose_recipe())
    probabilities = profile.probabilities.copy()
    probabilities[1] = [0.3, 0.7] + [0] * 18
    stacks = logo_stacks(replace(profile, probabilities=probabilities))
    bits = information_bits(probabilities[1])
    assert stacks[1] == [("A", pytest.approx(0.3 * bits, 1e-3)), ("R", pytest.approx(0.7 * bits, 1e-3))]
    assert stacks[0] == []
