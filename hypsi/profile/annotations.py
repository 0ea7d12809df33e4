"""What a profile carries beside its columns."""

from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class Statistics:
    """K, the relative entropy H in nats a residue, and the length offset beta. Lambda is 1.

    `tilt` is how much faster the profile's tail falls than the Yu-Hwa formula says: see docs/method.md.
    `null_cost` is the nats that its prior adds to what a target pays for reading like a protein.
    """

    k: float
    h: float
    beta: float
    tilt: float = 0.0
    null_cost: float = 0.0


@dataclass(frozen=True, eq=False)
class Knowledge:
    """What a language `model` and its `head` add to each column: 20 log weights and 4 log odds of gaps."""

    model: str
    head: str
    shifts: np.ndarray


@dataclass(frozen=True)
class History:
    """Where a profile came from, so that a restart goes on exactly as an unbroken run would.

    `database` is the fingerprint of the database that the rows were found in. The first `seed_rows` rows
    of the alignment came from the user or another database, and stay in later profiles. `members` holds
    a digest of each included target.
    """

    round: int = 0
    database: str = ""
    seed_rows: int = 1
    members: frozenset[int] = frozenset()
    from_sequence: bool = True
