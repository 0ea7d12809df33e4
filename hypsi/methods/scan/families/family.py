"""What is compared of a family, and how unrelated proteins score against it."""

import functools
from collections.abc import Sequence
from importlib import resources
from typing import NamedTuple

import numpy as np

from hypsi.core.alphabet import encode
from hypsi.core.sequence import Protein
from hypsi.core.threads import ordered_map
from hypsi.embeddings.embedder import Embedder
from hypsi.embeddings.embedding import Embedding
from hypsi.io.queries import parse_queries
from hypsi.methods.scan.families import tuning
from hypsi.methods.scan.families.columns import Lanes, column_vectors
from hypsi.profile.build import profile_from_sequence
from hypsi.profile.model import Profile
from hypsi.profile.recipe import choose_recipe


class Family(NamedTuple):
    """`median` and `spread` describe the scores of its `vectors` against a shipped panel of real proteins."""

    sequence: str
    vectors: np.ndarray
    median: float
    spread: float
    embedding: Embedding | None


def family_of(profile: Profile, embedding: Embedding | None = None) -> Family:
    vectors = column_vectors(profile.probabilities)
    # Quantiles are used because the panel may hold a few true relatives.
    median, *highs = np.quantile(_panel().scores(vectors), (0.5, *tuning.PANEL_QUANTILES))
    spread = max(float(np.mean(highs) - median), tuning.SMALLEST_SPREAD)
    return Family(profile.sequence, vectors, float(median), spread, embedding)


def families_of(
    profiles: Sequence[Profile], embedder: Embedder | None, what: str, threads: int
) -> list[Family]:
    """The model reads each profile's own sequence: an alignment's first row, or an HMM's consensus."""
    embeddings: Sequence[Embedding | None] = [None] * len(profiles)
    if embedder:
        embeddings = embedder.embed_with_cache([encode(profile.sequence) for profile in profiles], what)
    _panel()
    return list(ordered_map(lambda each: family_of(*each), zip(profiles, embeddings, strict=True), threads))


@functools.cache
def _panel() -> Lanes:
    pieces, recipe = parse_queries((resources.files(__package__) / "panel.fa").read_text()), choose_recipe()
    profiles = (profile_from_sequence(piece, recipe) for piece in pieces if isinstance(piece, Protein))
    return Lanes.of([column_vectors(profile.probabilities) for profile in profiles])
