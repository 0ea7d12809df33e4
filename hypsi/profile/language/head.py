"""The small network that turns a model's vectors into what remote relatives hold. `training/` makes it."""

import functools
import hashlib
import io
import json
from collections.abc import Sequence
from dataclasses import dataclass
from importlib import resources

import numpy as np

from hypsi.core.alphabet import BACKGROUND, encode
from hypsi.profile.evidence import gather_evidence
from hypsi.profile.language.esm import EPSILON
from hypsi.profile.priors.context import OUTPUTS, predict
from hypsi.profile.products import from_panels, product, to_panels

# The model is very sure of the letter that it sees. Odds below this many nats tell nothing more.
_LOWEST_LOG_ODDS = -6
# What follows the vectors in a head's input: the context prior's outputs, the letter, and the model's odds.
PLAIN_INPUTS = OUTPUTS + 20 + 20


@dataclass(frozen=True)
class Head:
    """`weights` is the digest of the `model` that it was trained on, and `layers` are those it reads."""

    model: str
    weights: str
    shape: tuple[int, int]
    layers: tuple[int, ...]
    digest: str
    matrices: dict[str, np.ndarray]

    @classmethod
    def read(cls, data: bytes) -> "Head":
        with np.load(io.BytesIO(data)) as saved:
            about = json.loads(str(saved["about"]))
            matrices = {name: saved[name].astype(np.float32) for name in ("hidden", "output", "direct")}
        named = about["model"], about["weights"], tuple(about["shape"]), tuple(about["layers"])
        return cls(*named, hashlib.sha256(data).hexdigest()[:16], matrices)

    def outputs(self, inputs: np.ndarray) -> np.ndarray:
        """For each residue, what to add to the context prior's 20 log weights and 4 log odds of gaps."""
        hidden, output, direct = (self.matrices[name] for name in ("hidden", "output", "direct"))
        panels = to_panels(inputs.T)
        units = np.maximum(product(hidden[:, :-1], panels, hidden[:, -1:]), 0)
        sums = product(output[:, :-1], units, output[:, -1:]) + product(direct, panels[:, -PLAIN_INPUTS:])
        return from_panels(sums, len(inputs)).T


@functools.cache
def shipped_heads() -> list[Head]:
    files = sorted(resources.files(__package__).iterdir(), key=lambda file: file.name)
    return [Head.read(file.read_bytes()) for file in files if file.name.endswith(".npz")]


def head_inputs(letters: str, states: Sequence[np.ndarray], chances: np.ndarray) -> np.ndarray:
    """float32, a row for each letter, from the chosen layers' vectors and the model's log probabilities."""
    codes = encode(letters)
    probabilities, gap_odds = predict(gather_evidence(codes[None], np.zeros((1, len(codes)), np.int32)))
    scaled = [
        (s - s.mean(axis=1, keepdims=True)) / np.sqrt(s.var(axis=1, keepdims=True) + EPSILON) for s in states
    ]
    odds = np.maximum(chances - np.log(BACKGROUND), _LOWEST_LOG_ODDS) / 2
    plain = [np.log(probabilities / BACKGROUND), gap_odds, codes[:, None] == np.arange(20), odds]
    return np.concatenate([*scaled, *plain], axis=1, dtype=np.float32)
