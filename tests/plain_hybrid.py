"""Random profiles, and the hybrid recurrence written plainly, for the kernels to be compared with."""

import math

import numpy as np

from hypsi.core.alphabet import BACKGROUND, MIXTURES, decode
from hypsi.profile.model import Profile
from hypsi.profile.recipe import choose_recipe
from hypsi.simd.jit import read_only

BORDER = np.array([1.0, 0, 0, 0, 0, 0, 0])


def random_letters(random, length):
    return read_only(random.choice(20, length, p=BACKGROUND).astype(np.uint8))


def random_profile(random, length, gap_spread=1.0):
    """BLOSUM62's columns, with each transition moved by a random factor."""
    recipe, codes = choose_recipe(), random_letters(random, length)
    transitions = recipe.uniform_transitions() * np.exp(gap_spread * random.uniform(-1, 1, (length, 7)))
    return Profile("random", decode(codes), recipe.matrix.conditionals[codes], transitions)


def mutated(random, codes, identity, indels=0):
    """A relative: letters are replaced by BLOSUM62's rules, and short stretches are lost or gained."""
    conditionals = choose_recipe().matrix.conditionals
    letters = [c if random.random() < identity else random.choice(20, p=conditionals[c]) for c in codes]
    for _ in range(indels):
        place = random.integers(len(letters))
        letters[place : place + random.integers(4)] = random_letters(random, random.integers(4))
    return read_only(np.array(letters, np.uint8))


def cell_weights(profile, codes, null=None):
    """Columns by positions."""
    weights = profile.weights @ MIXTURES[codes].T
    return weights if null is None else weights / (profile.weights @ null.T)


def forward(profile, codes, null=None):
    """ln Mt, without its borders. It works in logarithms, so that nothing overflows."""
    with np.errstate(divide="ignore"):
        mm, mi, md, im, ii, dm, dd = np.log(np.vstack([BORDER, profile.transitions])).T
    weights = np.log(cell_weights(profile, codes, null))
    match = np.zeros(len(profile) + 1)
    insertion, deletion = np.full((2, len(profile) + 1), -math.inf)
    columns = []
    for j in range(len(codes)):
        entering = np.logaddexp.reduce([mm + match, im + insertion, dm + deletion])
        insertion = np.logaddexp(mi + match, ii + insertion)
        match = np.concatenate([[0], np.logaddexp(0, weights[:, j] + entering[:-1])])
        for i in range(1, len(match)):
            deletion[i] = np.logaddexp(md[i - 1] + match[i - 1], dd[i - 1] + deletion[i - 1])
        columns.append(match[1:])
    return np.array(columns).T


def paths_from(profile, weights, i, j, state="M"):
    """Every way on from a state at (i, j), as (weight, pairs), that ends in a pair."""
    mm, mi, md, im, ii, dm, dd = profile.transitions[i]
    to_match, to_insert, to_delete = {"M": (mm, mi, md), "I": (im, ii, 0), "D": (dm, 0, dd)}[state]
    if i + 1 < len(weights) and j + 1 < weights.shape[1]:
        for weight, pairs in paths_starting(profile, weights, i + 1, j + 1):
            yield to_match * weight, pairs
        for move, step in ((to_insert, (i, j + 1, "I")), (to_delete, (i + 1, j, "D"))):
            if move:
                yield from ((move * weight, pairs) for weight, pairs in paths_from(profile, weights, *step))


def paths_starting(profile, weights, i, j):
    """Every path whose first pair is (i, j)."""
    yield weights[i, j], ((i, j),)
    for weight, pairs in paths_from(profile, weights, i, j):
        yield weights[i, j] * weight, ((i, j), *pairs)
