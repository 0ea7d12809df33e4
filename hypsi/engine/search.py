"""The plain data that pass from stage to stage."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from hypsi.align.steps import RECORD, Paths
from hypsi.core.options import Options
from hypsi.core.targets import Targets
from hypsi.profile.model import Profile
from hypsi.simd.jit import read_only

# What becomes of seeds inside a target's alignments. They lead to suboptimal ones, which build no profile. So
# a round that may not be listed only tests them, and notes the targets that need another look.
FOLLOW, TEST, SKIP = range(3)


class Search(NamedTuple):
    """One query's round, with a calibrated profile.

    Hits up to `needed_evalue` are aligned at once, and those up to `options.evalue` when the round is
    `completed`. `pass_rate` fixes the share of unrelated targets that the prefilter lets through.
    """

    profile: Profile
    options: Options
    needed_evalue: float
    pass_rate: float | None = None
    inside: int = FOLLOW


class Candidates(NamedTuple):
    """Targets that may be hits.

    Candidate n is `targets[places[n]]`, has the letters `residues[starts[n]:ends[n]]`, and stands at
    `indices[n]` in the database. Its hybrid score is `scores[n]`, or infinite if it is only known to be high.
    """

    targets: Targets
    residues: np.ndarray
    indices: np.ndarray
    places: np.ndarray
    starts: np.ndarray
    ends: np.ndarray
    filter_scores: np.ndarray
    scores: np.ndarray

    @property
    def lengths(self) -> np.ndarray:
        return self.ends - self.starts

    def where(self, chosen: np.ndarray) -> "Candidates":
        return Candidates(self.targets, self.residues, *(column[chosen] for column in self[2:]))


class Domains(NamedTuple):
    """Local alignments: the records of hypsi.align.steps, and the steps that they point into."""

    records: np.ndarray
    steps: np.ndarray

    def paths(self, candidates: Candidates, chosen: np.ndarray) -> Paths:
        """The chosen records, as kernels read them."""
        records = self.records[chosen]
        spans = candidates.starts[records["target"]], candidates.ends[records["target"]]
        return Paths(records, self.steps, read_only(candidates.residues), *spans)


def joined(parts: Sequence[Domains]) -> Domains:
    if len(parts) == 1:
        return parts[0]
    records = np.concatenate([np.empty(0, RECORD), *(part.records for part in parts)], dtype=RECORD)
    sizes = np.array([len(part.steps) for part in parts], np.int64)
    records["first_step"] += np.repeat(np.cumsum(sizes) - sizes, [len(part.records) for part in parts])
    return Domains(records, np.concatenate([np.empty(0, np.uint8), *(part.steps for part in parts)]))
