"""Clusters as sections of a packed database: a copy of the representatives, and the members of each."""

import itertools
from collections.abc import Iterator

import numpy as np

from hypsi.core.targets import Targets, arrays_of
from hypsi.db.blocks import copy_of
from hypsi.db.clusters.scratch import scratch_array
from hypsi.db.packed_layout import (
    CLUSTERS,
    LONG_BLOCK,
    MEMBER_OFFSETS,
    MEMBERS,
    REPRESENTATIVE,
    REPRESENTATIVES,
    Writer,
)
from hypsi.simd.jit import kernel

_STEP = 1 << 12


def write_clusters(targets: Targets, leaders: np.ndarray, writer: Writer) -> None:
    """`leaders` has the position of each sequence's representative."""
    offsets, count = arrays_of(targets)[1], len(targets)
    ends, members = scratch_array(count), scratch_array(count)
    _group(leaders, ends, members)

    def chosen() -> Iterator[np.ndarray]:
        for first in range(0, count, _STEP):
            places = np.arange(first, min(first + _STEP, count))
            yield places[leaders[places] == places]

    def own_offsets() -> Iterator[np.ndarray]:
        yield (last := np.zeros(1, "<i8"))
        for places in filter(len, chosen()):
            yield (last := last[-1] + np.cumsum(offsets[places + 1] - offsets[places]).astype("<i8"))

    writer.add(
        f"{REPRESENTATIVE}residues",
        (copy_of(targets, places, headers=False).residues for places in chosen()),
        LONG_BLOCK,
    )
    writer.add(f"{REPRESENTATIVE}offsets", own_offsets())
    writer.add(
        MEMBER_OFFSETS, itertools.chain([bytes(8)], (ends[places].astype("<i8") for places in chosen()))
    )
    writer.add(MEMBERS, (members[first : first + _STEP].astype("<i8") for first in range(0, count, _STEP)))
    writer.add(REPRESENTATIVES, (places.astype("<i8") for places in chosen()))
    numbers, done = ends, 0  # The ends are written, so their room can hold each representative's number.
    for places in chosen():
        numbers[places], done = done + np.arange(len(places)), done + len(places)
    writer.add(
        CLUSTERS, (numbers[leaders[first : first + _STEP]].astype("<i8") for first in range(0, count, _STEP))
    )


@kernel
def _group(leaders: np.ndarray, ends: np.ndarray, members: np.ndarray) -> None:
    """Sorts the sequences by their representatives. `ends` tells where the members of each end."""
    for leader in leaders:
        ends[leader] += 1
    total = 0
    for n in range(len(ends)):
        ends[n], total = total, total + ends[n]
    for n in range(len(leaders)):
        members[ends[leaders[n]]] = n
        ends[leaders[n]] += 1
