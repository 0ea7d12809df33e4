"""Regions: a pooled vector for each stretch of about a domain, and how alike two sets of them are."""

import numpy as np

from hypsi.core.runs import places_of_runs
from hypsi.embeddings.embedding import Embeddings
from hypsi.embeddings.layout import REGION_BYTES, region_bounds, region_count

# The length of a stored vector. Its numbers then have a spread of 32, and seldom reach a byte's limits.
RADIUS = 32 * REGION_BYTES**0.5


def pooled(inputs: np.ndarray) -> np.ndarray:
    """The mean of each region's rows."""
    return np.array([inputs[start:end].mean(axis=0) for start, end in region_bounds(len(inputs))])


def regions_from(vectors: np.ndarray) -> np.ndarray:
    lengths = np.sqrt((vectors**2).sum(axis=1, keepdims=True)).clip(1e-9)
    return np.rint(vectors * (RADIUS / lengths)).clip(-127, 127).astype(np.int8, order="C")


def region_likeness(query: np.ndarray, regions: np.ndarray) -> np.ndarray:
    """For each of `regions`, its largest cosine with one of the query's."""
    # These sums are whole numbers that float32 holds exactly, so BLAS cannot round them.
    return (query.astype(np.float32) @ regions.astype(np.float32).T).max(axis=0) / np.float32(RADIUS**2)


def best_likeness(query: np.ndarray, regions: np.ndarray, region_offsets: np.ndarray) -> np.ndarray:
    """For each target, the cosine of the most alike pair of regions."""
    return np.maximum.reduceat(region_likeness(query, regions), region_offsets[:-1])


def likeness_in_spans(
    query: np.ndarray, targets: Embeddings, numbers: np.ndarray, starts: np.ndarray, ends: np.ndarray
) -> np.ndarray:
    """Like `best_likeness`, of the regions whose middle lies in each span. It is -1 where none does."""
    firsts, lengths = targets.region_offsets[numbers], np.diff(targets.offsets)[numbers]
    counts = region_count(lengths)
    owners, places = np.repeat(np.arange(len(numbers)), counts), places_of_runs(firsts, counts)
    middles = (places - firsts[owners] + 1) * lengths[owners] // (counts[owners] + 1)
    inside = (starts[owners] <= middles) & (middles < ends[owners])
    likeness = np.full(len(numbers), -1, np.float32)
    np.maximum.at(likeness, owners[inside], region_likeness(query, targets.regions[places[inside]]))
    return likeness
