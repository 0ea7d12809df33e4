"""What a profile carries beside its columns."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from hypsi.core.choices import Choice

# Where a tail is tabulated: target lengths, and the logarithms of chance alignments in one target.
TAIL_LENGTHS = np.array([12.0, 25, 50, 100, 200, 400, 1500])
TAIL_COUNTS = np.log([0.3, 1e-3, 1e-6, 1e-9, 1e-12, 1e-15])


@dataclass(frozen=True)
class Statistics:
    """K, the relative entropy H in nats a residue, and the length offset beta. Lambda is 1.

    `tilt` is how much faster the profile's tail falls than the Yu-Hwa formula says: see docs/method.md.
    `null_cost` is the nats that its prior adds to what a target pays for reading like a protein.
    `tails` has two tables, for corrected and for plain scores: the score that each of `TAIL_LENGTHS` reaches
    as often as each of `TAIL_COUNTS`. It is empty where the Yu-Hwa formula must do, and None until known.
    """

    k: float
    h: float
    beta: float
    tilt: float = 0.0
    null_cost: float = 0.0
    tails: tuple[float, ...] | None = field(default=None, repr=False)


@dataclass(frozen=True, eq=False)
class ModelPrediction:
    """What a language `model` and its `head` add to each column: 20 log weights and 4 log odds of gaps."""

    model: str
    head: str
    shifts: np.ndarray


@dataclass(frozen=True)
class History:
    """Where a profile came from, so that a restart goes on exactly as an unbroken run would.

    `database` is the fingerprint of the database that was searched last. The first `seed_rows` rows of the
    alignment came from the user or from another database. A target is known by a digest of its sequence:
    `row_targets` has that of each row, or 0 for a row of the user's, and `members` those that are included.
    `entries` has the log E-value at which each target was first included, and `sure` those that the first
    round left in no doubt. Up to checkpoint version 2, digests were `keyed_by_position` in the database too.
    `newest` are the members that the last round added, and `parents` has the target that brought each in.
    `choices` are the user's, of what to include and exclude.
    """

    round: int = 0
    database: str = ""
    seed_rows: int = 1
    members: frozenset[int] = frozenset()
    from_sequence: bool = True
    entries: Mapping[int, float] = field(default_factory=dict, hash=False)
    sure: frozenset[int] = frozenset()
    row_targets: tuple[int, ...] = ()
    keyed_by_position: bool = False
    newest: frozenset[int] = frozenset()
    parents: Mapping[int, int] = field(default_factory=dict, hash=False)
    choices: tuple[Choice, ...] = ()
