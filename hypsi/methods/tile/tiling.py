"""From a protein and structures to its tiles."""

import itertools
import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from hypsi.align.chain import CIRCULAR_PERMUTATION
from hypsi.core.alphabet import decode
from hypsi.core.hits import Hit
from hypsi.core.options import Options
from hypsi.core.progress import Progress
from hypsi.core.sequence import Protein
from hypsi.core.targets import codes_of
from hypsi.methods.iterate.method import Iterate
from hypsi.methods.tile import tuning
from hypsi.methods.tile.chains import Candidate, best_tiling, vote
from hypsi.methods.tile.library import Structures
from hypsi.methods.tile.permutation import find_permutation, rotated
from hypsi.methods.tile.result import KINDS, Tile, TileResult
from hypsi.profile.model import letter_weights


def tile_protein(
    protein: Protein, structures: Structures, options: Options, progress: Progress
) -> TileResult:
    """A permuted protein is searched again and chained in its relatives' order, and then turned back."""
    length, search = len(protein), Iterate(replace(options, max_hits=None))
    found, start = search.result(protein, structures, Progress(progress.report)), 0
    if permutation := find_permutation(protein, found.hits, structures, options):
        start = permutation.start
        found = search.result(rotated(protein, start), structures, Progress())
    # Rounded, since the last bits of a logarithm depend on the processor.
    scores = np.log(letter_weights(found.searched_with)).round(4)
    chained = (
        Candidate.chained(
            hit, codes_of(structures, hit.index), structures.states_of(hit.index), scores, windows
        )
        for hit, windows in _spread(found.hits, length, options.max_hits or tuning.CANDIDATES)
    )
    candidates = [candidate for candidate in chained if len(candidate.totals)]
    scores = np.roll(scores, start, axis=1)
    tiles = [
        tile
        for candidate, pairs in best_tiling(candidates)
        for tile in _tiles(protein, candidate, (pairs[:, 0] + start) % length, pairs[:, 1], scores)
    ]
    tiles = list(_with_steps(sorted(tiles, key=lambda tile: tile.query_start)))
    hits = []
    for candidate in candidates:
        if own := [tile for tile in tiles if tile.target_index == candidate.hit.index]:
            is_turned = own[0].query_start < start <= own[-1].query_start
            flags = tuple(dict.fromkeys(candidate.flags + (CIRCULAR_PERMUTATION,) * is_turned))
            flags = flags if candidate.hit.evalue <= tuning.FLAGGED_EVALUE else ()
            hits.append(
                replace(candidate.hit, domains=tuple(sorted(own, key=lambda t: -t.score)), flags=flags)
            )
    votes, is_permuted = vote(candidates, length), any(CIRCULAR_PERMUTATION in hit.flags for hit in hits)
    return TileResult(
        protein=protein,
        tiles=tuple(tiles),
        hits=tuple(hits),
        secondary_structure=votes[length - start :] + votes[: length - start],
        permutation_strength=permutation.gain / math.log(2) if permutation and is_permuted else None,
    )


def _spread(hits: Sequence[Hit], length: int, most: int) -> Iterator[tuple[Hit, list[tuple[int, int]]]]:
    """The best hits on each part of the query, so that one domain's relatives do not crowd out another's.

    Each comes with the spans of the query around those parts, which keeps the work linear in its length.
    """
    depth = np.zeros(length, np.int64)
    for hit in hits:
        reach, windows = hit.length + tuning.WINDOW_MARGIN, list[tuple[int, int]]()
        spans = sorted((domain.query_start, domain.query_end) for domain in hit.domains)
        for start, end in spans:
            if 2 * (depth[start:end] < most).sum() > end - start:
                start, end = max(0, start - reach), min(length, end + reach)
                if windows and start <= windows[-1][1]:
                    start, end = windows[-1][0], max(end, windows.pop()[1])
                windows.append((start, end))
        for start, end in spans:
            depth[start:end] += any(first <= start and end <= last for first, last in windows)
        if windows:
            yield hit, windows


def _tiles(
    protein: Protein, candidate: Candidate, on_query: np.ndarray, on_target: np.ndarray, scores: np.ndarray
) -> Iterator[Tile]:
    """A tile ends with its element, and wherever the pairs step back, far ahead, or ahead on both sides."""
    numbers = np.searchsorted(candidate.bounds, on_target, "right") - 1
    moves = np.diff([on_query, on_target])
    ends = (np.diff(numbers) != 0) | (moves.min(axis=0) != 1) | (moves.max(axis=0) > tuning.LONGEST_ELEMENT)
    letters, hit = decode(candidate.codes), candidate.hit
    for first, end in itertools.pairwise([0, *(np.flatnonzero(ends) + 1).tolist(), len(numbers)]):
        columns, places = on_query[first:end].tolist(), on_target[first:end].tolist()
        kind, query_row, midline, target_row = candidate.kinds[numbers[first]], "", "", ""
        score, next_column, next_place = 0.0, columns[0], places[0]
        for column, place in zip(columns, places, strict=True):
            if gap := column - next_column + place - next_place:
                score -= tuning.GAP_COSTS[kind][0] + gap * tuning.GAP_COSTS[kind][1]
            ours, theirs = protein.residues[column], letters[place]
            earned = float(scores[candidate.codes[place], column])
            query_row += protein.residues[next_column:column].ljust(gap, "-") + ours
            target_row += letters[next_place:place].ljust(gap, "-") + theirs
            midline += " " * gap + (ours if ours == theirs else "+" if earned > 0 else " ")
            score, next_column, next_place = score + earned, column + 1, place + 1
        yield Tile(
            query_id=protein.id,
            target_id=hit.id,
            query_start=columns[0],
            query_end=next_column,
            target_start=places[0],
            target_end=next_place,
            query_row=query_row,
            target_row=target_row,
            midline=midline,
            posteriors=b"",
            score=score,
            log_evalue=hit.log_evalue,
            target_index=hit.index,
            element=int(numbers[first]),
            kind=KINDS[kind],
            step="start",
        )


def _with_steps(tiles: Sequence[Tile]) -> Iterator[Tile]:
    """A step back is "again" if the tiles that it starts mostly lie on elements that were used before."""
    yield from tiles[:1]
    used = set()
    for number, (before, tile) in enumerate(itertools.pairwise(tiles), 1):
        used.add((before.target_index, before.element))
        if tile.target_index != before.target_index:
            step = "jump"
        elif tile.target_start >= before.target_end:
            step = "onward"
        else:
            run = [tile]
            for later in map(tiles.__getitem__, range(number + 1, len(tiles))):
                if later.target_index != tile.target_index or later.target_start < run[-1].target_end:
                    break
                run.append(later)
            shared = sum((each.target_index, each.element) in used for each in run)
            step = "again" if 2 * shared > min(len(run), len(used)) else "back"
        yield replace(tile, step=step)
