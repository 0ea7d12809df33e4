"""The Profile: match probabilities and transitions for each column."""

from __future__ import annotations

import copy
import os
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from hypsi.core.alphabet import AMINO_ACIDS, BACKGROUND, GAP, MIXTURES, decode, encode
from hypsi.core.atomic import whole_file
from hypsi.core.curation import NO_CURATION, Curation
from hypsi.core.errors import InputError, warn
from hypsi.core.locus import Locus
from hypsi.core.msa import Msa
from hypsi.core.records import captioned
from hypsi.profile.annotations import History, ModelPrediction, Statistics
from hypsi.profile.checkpoint import pack_checkpoint, read_checkpoint_file, unpack_checkpoint
from hypsi.profile.logo import letter_stacks, logo_svg
from hypsi.profile.recipe import Recipe

# The order of a column's transitions, which is also HMMER's.
MM, MI, MD, IM, II, DM, DD = range(7)
STATES = (slice(MM, IM), slice(IM, DM), slice(DM, DD + 1))
# Keeps every logarithm finite, and every rescaled transition inside float32.
_SMALLEST_PROBABILITY = 1e-7
_OTHER_FORMATS = (
    ".hmm",
    ".hhm",
    ".pssm",
    ".asn",
    ".asn1",
    ".smp",
    ".sto",
    ".a2m",
    ".a3m",
    ".afa",
    ".fa",
    ".fasta",
    ".json",
    ".txt",
    ".png",
    ".svg",
    ".pdf",
)
_LOGO_COLUMNS = 1000


@dataclass(frozen=True, eq=False)
class Profile:
    """A position-specific model of a protein family.

    `probabilities` is columns by 20, in the order ARNDCQEGHILKMFPSTWYV. `transitions` is columns by 7: the
    moves mm, mi, md, im, ii, dm, dd out of each column. Both are normalised on construction and read-only,
    so every profile conserves weight. `sequence` has a letter for each column.
    """

    id: str
    sequence: str
    probabilities: np.ndarray = field(repr=False)
    transitions: np.ndarray = field(repr=False)
    description: str = field(default="", kw_only=True)
    statistics: Statistics | None = field(default=None, kw_only=True)
    msa: Msa | None = field(default=None, kw_only=True, repr=False)
    recipe: Recipe | None = field(default=None, kw_only=True, repr=False)
    knowledge: ModelPrediction | None = field(default=None, kw_only=True, repr=False)
    history: History = field(default=History(), kw_only=True, repr=False)
    curation: Curation = field(default=NO_CURATION, kw_only=True, repr=False, compare=False)
    # The place of the query's gene, for reports. No file stores it.
    locus: Locus | None = field(default=None, kw_only=True, repr=False, compare=False)

    def __post_init__(self) -> None:
        length = len(self.sequence)
        if not length or (encode(self.sequence) >= GAP).any():
            raise InputError(f"profile {self.id} needs an amino acid letter for each column")
        object.__setattr__(self, "sequence", self.sequence.upper())
        for name, width, groups in (("probabilities", 20, (slice(None),)), ("transitions", 7, STATES)):
            values = np.array(getattr(self, name), np.float64, order="C")
            if values.shape != (length, width) or not (np.isfinite(values) & (values >= 0)).all():
                raise InputError(f"profile {self.id} needs {length} by {width} finite, non-negative {name}")
            for group in groups:
                self._normalise(values[:, group], name)
            values.flags.writeable = False
            object.__setattr__(self, name, values)
        if self.msa is not None and self.msa.width != length:
            raise InputError(f"profile {self.id} and its alignment differ in length")
        # Cutoffs hold only for the HMM that they were set for, and a recipe shows that it has been changed.
        if self.recipe is not None and self.curation.cutoffs:
            object.__setattr__(self, "curation", self.curation.without_cutoffs())

    def _normalise(self, values: np.ndarray, name: str) -> None:
        totals = values.sum(axis=1, keepdims=True)
        if not ((totals > 0) & np.isfinite(totals)).all():
            raise InputError(f"profile {self.id} has a column whose {name} cannot be normalised")
        # Values that are already in order stay bit for bit, so a saved profile loads unchanged.
        if np.abs(totals - 1).max() > 1e-12 or values.min() < _SMALLEST_PROBABILITY / 2:
            np.maximum(values / totals, _SMALLEST_PROBABILITY, out=values)
            values /= values.sum(axis=1, keepdims=True)

    def __len__(self) -> int:
        return len(self.sequence)

    @property
    def accession(self) -> str:
        """The model's number in its database, such as PF00004.36. It is empty if there is none."""
        return self.curation.accession

    @property
    def weights(self) -> np.ndarray:
        """Each probability over that of its amino acid in the background, columns by 20."""
        return self.probabilities / BACKGROUND

    @property
    def consensus(self) -> str:
        """The likeliest amino acid of each column."""
        return decode(self.probabilities.argmax(axis=1))

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write a checkpoint, whole or not at all. The same profile always gives the same bytes.

        It is a checkpoint whatever its name, since no other format keeps everything. `hypsi.write` has the
        other formats.
        """
        if os.fspath(path).lower().endswith(_OTHER_FORMATS):
            warn(f"{os.fspath(path)} is written as a checkpoint; hypsi.write makes other formats")
        with whole_file(path) as stream:
            stream.write(pack_checkpoint(self))

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> Profile:
        """Read a checkpoint that `save` or `--checkpoint` wrote. `hypsi.build_profile` reads the rest."""
        return unpack_checkpoint(read_checkpoint_file(path), os.fspath(path), cls)

    def _repr_html_(self) -> str:
        bits, shown = information_bits(self.probabilities), slice(_LOGO_COLUMNS)
        rows = f" from {len(self.msa):,} rows" if self.msa else ""
        caption = f"Profile {self.id}: {len(self):,} columns{rows}, {bits.mean():.2f} bits a column"
        caption += f"; the first {_LOGO_COLUMNS:,} are drawn" * (len(self) > _LOGO_COLUMNS)
        logo = logo_svg(letter_stacks(self.probabilities[shown], bits[shown]))
        return f'{captioned(caption)}<div style="overflow-x:auto">{logo}</div></div>'

    @cached_property
    def _letter_weights(self) -> np.ndarray:
        weights = self.weights
        mixed = (MIXTURES[len(AMINO_ACIDS) :, None, :] * weights).sum(axis=2)
        return np.ascontiguousarray(np.concatenate([weights.T, mixed]))


def annotated(
    profile: Profile, *, statistics: Statistics | None = None, history: History | None = None
) -> Profile:
    """A copy with these annotations. Unlike `dataclasses.replace`, it does not check the columns again."""
    twin = copy.copy(profile)
    vars(twin).update(statistics=statistics or profile.statistics, history=history or profile.history)
    return twin


def grew_from_one_sequence(profile: Profile) -> bool:
    """The near relatives of that sequence should then head every list."""
    return profile.msa is not None and profile.history.from_sequence


def seed_rows(profile: Profile) -> tuple[Msa, list[int]]:
    """The rows that every later profile starts from, and the digests of their targets.

    They came from the user or from another database. A target that is included now brings its own row.
    """
    msa, history = profile.msa or Msa(profile.id, (profile.id,), (profile.sequence,)), profile.history
    targets = [*history.row_targets, *[0] * len(msa)][: min(max(history.seed_rows, 1), len(msa))]
    kept = [number for number, target in enumerate(targets) if target not in history.members]
    return msa.with_rows(kept), [targets[number] for number in kept]


def letter_weights(profile: Profile) -> np.ndarray:
    """Weights for all letter codes, letters by columns. An ambiguous letter scores as its mixture."""
    return profile._letter_weights


def gappiness(profile: Profile) -> float:
    """The gaps plus the gap letters that follow a pair in the profile's own paths, at its median column."""
    moves = profile.transitions
    return _upper_median(moves[:, MI] * (1 + 1 / moves[:, IM]) + moves[:, MD] * (1 + 1 / moves[:, DM]))


def opening_share(profile: Profile) -> float:
    """The share of pairs that a gap follows, at the profile's median column."""
    return _upper_median(profile.transitions[:, MI] + profile.transitions[:, MD])


def _upper_median(values: np.ndarray) -> float:
    return float(np.sort(values)[len(values) // 2])


def information_bits(probabilities: np.ndarray) -> np.ndarray:
    """Each column's relative entropy to the background."""
    return (probabilities * np.log2(np.maximum(probabilities, 1e-300) / BACKGROUND)).sum(axis=-1)
