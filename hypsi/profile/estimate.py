"""From evidence to probabilities and transitions: pseudocounts, softening and gap costs."""

import numpy as np

from hypsi.core import tuning
from hypsi.core.alphabet import BACKGROUND
from hypsi.profile.evidence import DELETE, DELETE_MORE, INSERT, INSERT_MORE, Evidence
from hypsi.profile.model import information_bits
from hypsi.profile.priors.prior import prior_of
from hypsi.profile.recipe import Recipe


def estimate(evidence: Evidence, recipe: Recipe) -> tuple[np.ndarray, np.ndarray]:
    """Match probabilities and transitions."""
    prior = prior_of(recipe)
    expected, rates = prior.expect(evidence, recipe)
    if recipe.gap_costs == "uniform":
        rates = np.tile(recipe.uniform_rates(), (len(rates), 1))
    others = np.maximum(evidence.depth - 1, 0)[:, None]
    pseudocount = recipe.pseudocount or prior.tuning.pseudocount
    probabilities = (others * evidence.frequencies + pseudocount * expected) / (others + pseudocount)
    probabilities[evidence.depth == 0] = BACKGROUND
    return _softened(probabilities, prior.tuning), _transitions(rates)


def _softened(probabilities: np.ndarray, prior: tuning.PriorTuning) -> np.ndarray:
    """Raise the weights to the power that brings their mean information to that of remote relatives."""
    log_weights = np.log(np.maximum(probabilities, 1e-12) / BACKGROUND)
    power, target = prior.power, None
    for _ in range(5):
        probabilities = BACKGROUND * np.exp(power * log_weights)
        probabilities /= probabilities.sum(axis=1, keepdims=True)
        bits = max(information_bits(probabilities).mean(), 1e-9)
        target = target or max(min(bits, prior.most_bits), tuning.FEWEST_TOTAL_BITS / len(probabilities))
        if target == bits:
            break
        # Information grows about as the square of the power.
        power = min(prior.highest_power, power * (target / bits) ** 0.45)
    return probabilities


def _transitions(rates: np.ndarray) -> np.ndarray:
    mi, md, ii, dd = (rates[:, move] for move in (INSERT, DELETE, INSERT_MORE, DELETE_MORE))
    return np.stack([np.maximum(1 - mi - md, 0), mi, md, 1 - ii, ii, 1 - dd, dd], axis=1)
