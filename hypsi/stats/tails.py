"""The whole tail of a profile's scores, for targets of every length.

Simulating that takes seconds. So a small network, trained on such simulations by `training/`, extends the one
point that calibration measures. docs/method.md gives the reasons.
"""

import functools
import math
from importlib import resources

import numpy as np

from hypsi.core import tuning
from hypsi.core.alphabet import BACKGROUND
from hypsi.profile.annotations import TAIL_COUNTS, TAIL_LENGTHS, Statistics
from hypsi.profile.model import DD, II, MD, MI, Profile, gappiness, opening_share
from hypsi.profile.priors.prior import tuning_of
from hypsi.stats.evalue import score_for

# The point that calibration knows best: a log count, in targets of this length.
_CALIBRATED, _CALIBRATED_LENGTH = math.log(5e-5), 250
_POWERS = np.array([0.5, 1.5, 2, 3])
# The columns over which a liking for a letter is summed, as the null model would see it.
_LIKING_COLUMNS = 16
# The sharpest stretches of so many columns make the far tail.
_MOTIF_COLUMNS = (12, 48)
# The tail's slope never falls below the inverse of this. In theory it is at least 1.
WIDEST_STEP = 1.1
# Nats between two tabulated scores, where a short profile has reached its ceiling.
NARROWEST_STEP = 0.1
# A feature may lie this many standard deviations beyond those in training.
_FARTHEST = 1.0


def has_cheap_gaps(profile: Profile) -> bool:
    return opening_share(profile) > tuning.CHEAP_OPENING or gappiness(profile) > tuning.CHEAP_GAPS


def features(profile: Profile, statistics: Statistics) -> np.ndarray:
    """The first is the score at the calibrated point."""
    weights, moves, columns = profile.weights, profile.transitions, len(profile)
    log_weights = np.log(weights)
    calibrated = score_for(statistics, "yu-hwa", columns, np.array([_CALIBRATED_LENGTH]), _CALIBRATED)[0]
    moments = np.log(np.einsum("kca,a->kc", np.exp(_POWERS[:, None, None] * log_weights), BACKGROUND))
    sums, reach = np.cumsum(np.vstack([np.zeros(20), weights - 1]), axis=0), min(_LIKING_COLUMNS, columns)
    likings = ((sums[step:] - sums[:-step]) / step for step in (columns, reach, min(3, columns)))
    sharpness, motifs = np.append(0, moments[2].cumsum()), np.minimum(_MOTIF_COLUMNS, columns)
    departures = (weights - 1) * np.sqrt(BACKGROUND)
    kinds = np.einsum("ca,cb->ab", departures, departures) / columns
    return np.array(
        [
            calibrated,
            calibrated - math.log(columns),
            math.log(columns),
            math.log(statistics.h),
            statistics.tilt,
            statistics.null_cost,
            *np.log(np.abs(moments.mean(axis=1)) + 1e-3),
            *(moments.std(axis=1) / (np.abs(moments.mean(axis=1)) + 1e-3))[::2],
            math.log(log_weights.max(axis=1).mean() + 1e-3),
            *(math.log(np.einsum("ca,a->c", each**2, BACKGROUND).mean() + 1e-4) for each in likings),
            math.log(moves[:, [MI, MD]].mean()),
            np.log(moves[:, [MI, MD]]).std(),
            moves[:, [II, DD]].mean(),
            *(math.log((sharpness[step:] - sharpness[:-step]).max() / step + 1e-3) for step in motifs),
            math.log((profile.probabilities * log_weights).sum() / columns + 1e-4),
            # How few kinds of column there are: letters that fit one then fit many.
            math.log((kinds**2).sum() / (np.trace(kinds) ** 2 + 1e-9) + 1e-3),
        ]
    )


def first_guess(calibrated: np.ndarray, lengths: np.ndarray) -> np.ndarray:
    """The score of the first of TAIL_COUNTS, if the tail had a slope of 1."""
    return calibrated + _CALIBRATED - TAIL_COUNTS[0] + np.log(lengths / _CALIBRATED_LENGTH)


@functools.cache
def _network() -> dict[str, np.ndarray]:
    with (resources.files(__package__) / "tails.npz").open("rb") as stream, np.load(stream) as saved:
        return {name: saved[name].astype(np.float64) for name in saved.files}


def predicted_tails(profile: Profile, statistics: Statistics) -> tuple[float, ...]:
    """The tables that `Statistics.tails` describes. Nothing, for a profile unlike those in training."""
    network, own = _network(), features(profile, statistics)
    known = own.clip(network["lowest"], network["highest"])
    if has_cheap_gaps(profile) or (np.abs(own - known) > _FARTHEST * network["spread"][:-1]).any():
        return ()
    values = np.column_stack([np.tile(known, (len(TAIL_LENGTHS), 1)), np.log(TAIL_LENGTHS)])
    values = (values - network["mean"]) / network["spread"]
    for name in ("first", "second", "last"):
        values = np.einsum("li,io->lo", values, network[name][:-1]) + network[name][-1]
        values = values if name == "last" else np.tanh(values)
    outputs = values.reshape(len(TAIL_LENGTHS), 2, len(TAIL_COUNTS)).swapaxes(0, 1)
    outputs[..., 0] += first_guess(own[0], TAIL_LENGTHS)
    outputs[0, :, 0] += tuning_of(profile.recipe).margin
    outputs[..., 1:] = NARROWEST_STEP - np.diff(TAIL_COUNTS) * WIDEST_STEP / (1 + np.exp(-outputs[..., 1:]))
    # Rounding hides the processors' differences.
    return tuple(outputs.cumsum(axis=2).round(2).ravel().tolist())
