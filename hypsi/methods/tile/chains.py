"""Pass Two: each candidate's own chain of elements, then the best chain through all of them, and the vote."""

import itertools
import math
import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from hypsi.align import elements
from hypsi.align.chain import SIGNIFICANT_EVALUE, best_series, order_flags
from hypsi.align.elements import QUERY_END, QUERY_START, TARGET_END, TARGET_START, UNPAIRED
from hypsi.core.hits import Hit
from hypsi.io.structures.annotated import STATES
from hypsi.methods.tile import tuning

# A helix of less than one turn, or a lone bridge, is part of the coil around it.
_TOO_SHORT = re.compile("(?<!H)H{1,3}(?!H)|(?<!E)E(?!E)")
_ELEMENT = re.compile("|".join(f"{state}{{1,{tuning.LONGEST_ELEMENT}}}" for state in STATES))


@dataclass(frozen=True, eq=False)
class Candidate:
    """A structure with its own best chain: the `pieces` in order, and the chain's score after each.

    Element n runs from `bounds[n]` to `bounds[n + 1]`, and is of the state `kinds[n]`.
    """

    hit: Hit
    codes: np.ndarray
    states: str
    bounds: np.ndarray
    kinds: str
    pieces: elements.Pieces
    totals: np.ndarray

    @classmethod
    def chained(
        cls, hit: Hit, codes: np.ndarray, states: str, scores: np.ndarray, windows: Sequence[tuple[int, int]]
    ) -> "Candidate":
        """The elements are placed within `windows`, which are disjoint spans of the query, in order."""
        found = list(_ELEMENT.finditer(_TOO_SHORT.sub(lambda short: "C" * len(short[0]), states)))
        bounds, kinds = np.array([0, *(each.end() for each in found)]), "".join(each[0][0] for each in found)
        gap_costs = np.array([tuning.GAP_COSTS[kind] for kind in kinds])
        parts = []
        for start, end in windows:
            most = tuning.MOST_PIECES + (end - start) // tuning.RESIDUES_A_PIECE
            within = np.ascontiguousarray(scores[:, start:end])
            parts.append(
                part := elements.element_pieces(within, codes, bounds, gap_costs, tuning.LEAST_PIECE, most)
            )
            part.spans[:, [QUERY_START, QUERY_END]] += start
            part.columns[part.columns != UNPAIRED] += start
        pieces = elements.Pieces(*map(np.concatenate, zip(*parts, strict=True)))
        numbers, totals = elements.chain_pieces(pieces, len(codes), elements.LinkCosts(**tuning.LINK_COSTS))
        return cls(
            hit, codes, states, bounds, kinds, elements.Pieces(*(each[numbers] for each in pieces)), totals
        )

    @property
    def runs(self) -> list[range]:
        """The numbers of the pieces, parted at each step back on the structure."""
        spans = self.pieces.spans
        backs = np.flatnonzero(spans[1:, TARGET_START] < spans[:-1, TARGET_END]) + 1
        return [range(*ends) for ends in itertools.pairwise([0, *backs.tolist(), len(spans)])]

    @property
    def flags(self) -> tuple[str, ...]:
        spans = self.pieces.spans
        return order_flags([(spans[run[0], TARGET_START], spans[run[-1], TARGET_END]) for run in self.runs])

    def pairs(self, numbers: Sequence[int]) -> np.ndarray:
        """Rows of a position on the query and one on the structure, for these successive pieces.

        As in the thesis, what lies between two pieces on one diagonal is aligned without gaps.
        """
        pairs: list[tuple[int, int]] = []
        for number in numbers:
            start, _, first, end, _ = self.pieces.spans[number].tolist()
            if pairs and start - pairs[-1][0] == first - pairs[-1][1] <= tuning.LONGEST_ELEMENT:
                pairs += zip(range(pairs[-1][0] + 1, start), range(pairs[-1][1] + 1, first), strict=True)
            columns = self.pieces.columns[number, : end - first].tolist()
            pairs += [(column, first + at) for at, column in enumerate(columns) if column != UNPAIRED]
        return np.array(pairs)


def best_tiling(candidates: Sequence[Candidate]) -> list[tuple[Candidate, np.ndarray]]:
    """The stretches of the best chain in order, each with its pairs. `candidates` come by E-value."""
    # Where none is significant, those near the best one compete.
    threshold = max(math.log(SIGNIFICANT_EVALUE), candidates[0].hit.log_evalue + 1) if candidates else 0.0
    entries = [_entry_cost(candidate, threshold) for candidate in candidates]
    pieces = sorted(
        (end, start, owner, number)
        for owner, candidate in enumerate(candidates)
        for number, (start, end) in enumerate(candidate.pieces.spans[:, [QUERY_START, QUERY_END]].tolist())
    )
    links = [(each.pieces.scores - np.diff(each.totals, prepend=0)).tolist() for each in candidates]

    def cost(before: int | None, after: int) -> float:
        _, start, owner, number = pieces[after]
        if before is None:
            return entries[owner]
        if pieces[before][2:] == (owner, number - 1):
            return max(0.0, links[owner][number])
        is_free = pieces[before][0] <= start and pieces[before][2] != owner
        return max(entries[owner], tuning.JUMP_COST) if is_free else math.inf

    series = best_series([float(candidates[owner].pieces.scores[n]) for *_, owner, n in pieces], cost)[1]
    stretches = itertools.groupby((pieces[at][2:] for at in series), lambda piece: piece[0])
    return [(candidates[owner], candidates[owner].pairs([n for _, n in own])) for owner, own in stretches]


def _entry_cost(candidate: Candidate, log_threshold: float) -> float:
    """What leaves its best run the nats by which the search found it to beat the threshold.

    The search knows chance and bias, and the elements' scores do not.
    """
    totals, scores = candidate.totals, candidate.pieces.scores
    best = max(totals[run[-1]] - totals[run[0]] + scores[run[0]] for run in candidate.runs)
    return max(0.0, float(best) - (log_threshold - candidate.hit.log_evalue))


def vote(candidates: Sequence[Candidate], length: int) -> str:
    """Every likely relative votes along its own chain, whether or not the tiling uses it."""
    votes = np.zeros((length, len(STATES)))
    for candidate in candidates:
        if (lead := math.log(tuning.VOTING_EVALUE) - candidate.hit.log_evalue) >= 0:
            on_query, on_target = candidate.pairs(range(len(candidate.totals))).T
            states = [STATES.index(candidate.states[at]) for at in on_target.tolist()]
            votes[on_query, states] += min(round(lead, 2) + 1, tuning.HEAVIEST_VOTE)
    return "".join(np.where(votes.any(axis=1), np.array(list(STATES))[votes.argmax(axis=1)], "-"))
