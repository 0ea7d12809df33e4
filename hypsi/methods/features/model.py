"""A family's members, and the model that is trained on them."""

from dataclasses import dataclass, field
from typing import Literal, get_args

import numpy as np

from hypsi.core.errors import OptionError
from hypsi.core.hits import Alignment
from hypsi.core.msa import Msa
from hypsi.core.sequence import Protein

Topology = Literal["profile", "left-right"]
Adaptation = Literal["map", "mllr"]
MODEL_SIGNATURE = "HYPSI-FEATURES"
# The lengths of target for which the scores of unrelated proteins are fitted.
LENGTHS = (16, 32, 64, 128, 256, 512, 1024, 2048)


@dataclass(frozen=True, kw_only=True)
class FeatureSettings:
    """How a model is trained. None means a saved model's own setting, or else the first choice."""

    topology: Topology | None = None
    adaptation: Adaptation | None = None

    def __post_init__(self) -> None:
        for name, choices in (("topology", get_args(Topology)), ("adaptation", get_args(Adaptation))):
            if getattr(self, name) not in (None, *choices):
                raise OptionError(f"{name} must be one of {', '.join(choices)}")


@dataclass(frozen=True)
class Members:
    """Unaligned proteins or an alignment, as one query."""

    id: str
    sequences: tuple[Protein, ...] | Msa
    description = ""

    def __len__(self) -> int:
        return self.sequences.width if isinstance(self.sequences, Msa) else len(self.sequences[0])


@dataclass(frozen=True, eq=False)
class Part:
    """One HMM, with a state for each residue of the first row of `msa`.

    Each state has two adapted Gaussians: `means` is 2 by states by features, and `log_weights` 2 by states.
    `moves` is laid out in align/windows.py. `chance` has the location and the width of unrelated proteins'
    scores, for each of LENGTHS.
    """

    msa: Msa
    means: np.ndarray
    log_weights: np.ndarray
    moves: np.ndarray
    chance: np.ndarray


@dataclass(frozen=True, eq=False)
class FeatureModel:
    """Members that do not align with each other get parts of their own, which are searched side by side."""

    id: str
    members: int
    topology: str
    adaptation: str
    parts: tuple[Part, ...] = field(repr=False)
    description = ""

    @property
    def length(self) -> int:
        return max(part.msa.width for part in self.parts)

    def __len__(self) -> int:
        return self.length


@dataclass(frozen=True, kw_only=True)
class FeatureAlignment(Alignment):
    """`part` counts from 0. The score is minus the logarithm of the chance in one protein of this length."""

    part: int
