"""All the domains of many targets, with their scores corrected for bias, in arrays."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from hypsi.align.anchors import anchor_space, run_tables
from hypsi.align.band import CELL, band_tables, blocks_for, column_means, new_band
from hypsi.align.guide import MOST_CHAINED
from hypsi.align.steps import RECORD
from hypsi.align.striped import StripedProfile
from hypsi.core import tuning
from hypsi.core.alphabet import encode
from hypsi.core.runs import places_of_runs
from hypsi.methods.iterate.domain_search import search_targets
from hypsi.methods.iterate.trials import Model, Space
from hypsi.profile.model import Profile
from hypsi.simd.blocks import BLOCK
from hypsi.simd.jit import read_only
from hypsi.stats.null_model import null_probabilities, null_space, parameters, protein_likeness

# Room at first for a band of this many blocks and at least these rows, and for this many domains a target.
# Both grow when needed.
_USUAL_BLOCKS, _USUAL_ROWS, _USUAL_DOMAINS = 16, 4096, 16


def headroom(bias_correction: bool) -> float:
    """The most by which a corrected score can exceed the plain one."""
    return -math.log(1 - tuning.NULL_SHARE) - tuning.MIXING_COST if bias_correction else 0.0


class Domains(NamedTuple):
    """Records of hypsi.align.steps, and the steps that they point into."""

    records: np.ndarray
    steps: np.ndarray


def joined(parts: Sequence[Domains]) -> Domains:
    if len(parts) == 1:
        return parts[0]
    records = np.concatenate([np.empty(0, RECORD), *(part.records for part in parts)], dtype=RECORD)
    sizes = np.array([len(part.steps) for part in parts], np.int64)
    records["first_step"] += np.repeat(np.cumsum(sizes) - sizes, [len(part.records) for part in parts])
    return Domains(records, np.concatenate([np.empty(0, np.uint8), *(part.steps for part in parts)]))


class DomainFinder:
    """Threads may share it. A target pays `null_cost` nats as far as it reads like a protein."""

    def __init__(self, profile: Profile, bias_correction: bool, null_cost: float = tuning.NULL_COST) -> None:
        self.striped, self.headroom = StripedProfile(profile), headroom(bias_correction)
        query = encode(profile.sequence)
        own_null = null_probabilities(query)
        self._model = Model(
            query=query,
            means=column_means(profile, own_null),
            likeness=protein_likeness(own_null, read_only(query)),
            band=band_tables(profile),
            runs=run_tables(profile),
            striped_weights=self.striped.weights,
            striped_moves=self.striped.moves,
            null=parameters(),
            corrects=bool(bias_correction),
            null_cost=float(null_cost),
            headroom=self.headroom,
        )

    def find(
        self, residues: np.ndarray, bounds: np.ndarray, limits: np.ndarray, reach: int
    ) -> tuple[Domains, np.ndarray]:
        """The domains in the order of discovery, and whether each target has echoes that were left out.

        The arguments are those of `search_targets`. Copies of a sequence are aligned once.
        """
        seen: dict[tuple[bytes, bytes], int] = {}
        keys = (
            (residues[start:end].tobytes(), own.tobytes())
            for (start, end), own in zip(bounds.tolist(), limits, strict=True)
        )
        kinds = np.array([seen.setdefault(key, len(seen)) for key in keys])
        firsts = np.unique(kinds, return_index=True)[1]
        (records, steps), unfinished = self._find(residues, bounds[firsts], limits[firsts], reach)
        if len(firsts) < len(kinds):
            runs = records["target"].searchsorted(np.arange(len(firsts) + 1))
            counts = np.diff(runs)[kinds]
            records = records[places_of_runs(runs[kinds], counts)]
            records["target"] = np.repeat(np.arange(len(kinds)), counts)
        return Domains(records, steps), unfinished[kinds]

    def _find(
        self, residues: np.ndarray, bounds: np.ndarray, limits: np.ndarray, reach: int
    ) -> tuple[Domains, np.ndarray]:
        room, unfinished = 1, np.zeros(len(bounds), bool)
        while True:
            space = self._space(bounds[:, 1] - bounds[:, 0], room)
            if search_targets(self._model, space, read_only(residues), bounds, limits, reach, unfinished):
                records, steps = space.records[: space.counts[0]], space.steps[: space.counts[1]]
                return Domains(records.copy(), steps.copy()), unfinished
            room *= 4

    def _space(self, lengths: np.ndarray, room: int) -> Space:
        columns, longest = self.striped.length, int(lengths.max())
        blocks = blocks_for(columns)
        anchors, diagonals = anchor_space(columns, longest)
        domains = room * _USUAL_DOMAINS
        return Space(
            band=new_band(
                columns,
                longest,
                CELL * (min(room * _USUAL_BLOCKS * max(longest, _USUAL_ROWS), blocks * longest) + blocks),
            ),
            null=null_space(longest),
            striped=self.striped.new_state(),
            anchors=anchors,
            diagonals=diagonals,
            chain=np.empty((3, MOST_CHAINED), np.int64),
            stairs=np.empty((2, blocks * BLOCK + 1)),
            banned=np.zeros(blocks * longest, np.uint16),
            closed=np.empty(max(columns, longest), np.uint8),
            covered=np.empty((2, max(columns, longest)), bool),
            records=np.empty(domains * len(lengths) + int(lengths.sum()) // BLOCK, RECORD),
            steps=np.empty(domains * (int(lengths.sum()) + blocks * BLOCK), np.uint8),
            counts=np.zeros(2, np.int64),
        )
