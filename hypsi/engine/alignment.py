"""Stage 3: every local alignment of each candidate, with its hybrid scores."""

import numpy as np
import xxhash

from hypsi.align.band import CELL, band_tables, blocks_for, new_band
from hypsi.align.guide import MOST_CHAINED
from hypsi.align.path import path_space
from hypsi.align.seeds import SeedTables, seed_space, seed_tables
from hypsi.align.steps import RECORD
from hypsi.align.striped import StripedProfile
from hypsi.align.striped_pairs import Striped
from hypsi.core.options import thread_count
from hypsi.core.progress import Progress
from hypsi.core.runs import places_of_runs
from hypsi.core.threads import ordered_map
from hypsi.engine.all_domains import TASK, align_targets
from hypsi.engine.best_domain import Model, Space
from hypsi.engine.rescoring.score import Score
from hypsi.engine.search import FOLLOW, Candidates, Domains, joined
from hypsi.simd.ahead import CompiledAhead
from hypsi.simd.blocks import BLOCK
from hypsi.simd.jit import read_only
from hypsi.stats.null_model import null_space, parameters

# A piece of work takes some milliseconds. With a very long query, its cells bound the memory.
_RESIDUES_A_PIECE, _CELLS_A_PIECE = 60_000, 300_000_000
# Room at first for a band of this many blocks and at least these rows, and for this many domains a target.
# Both grow when needed.
_USUAL_BLOCKS, _USUAL_ROWS, _USUAL_DOMAINS = 16, 4096, 16


def align(score: Score, candidates: Candidates, numbers: np.ndarray, progress: Progress) -> Domains:
    """The domains of the candidates with these numbers. Each target's are a run of the records."""
    if not len(numbers):
        return joined([])
    profile, options, inside = score.search.profile, score.search.options, score.search.inside
    ALIGNER.wait()
    with progress.timing("align"):
        chosen, tasks = candidates.where(numbers), np.empty(len(numbers), TASK)
        tasks["start"], tasks["end"], tasks["plain"] = chosen.starts, chosen.ends, chosen.scores
        tasks["further"], tasks["corrected"] = score.least_corrected_score(chosen), score.corrects(chosen)
        firsts, kinds = _distinct(chosen)
        model = Model(
            band_tables(profile), seed_tables(profile), parameters(), bool(options.sum_domains), inside
        )
        striped, residues = StripedProfile(profile), read_only(candidates.residues)

    def align_piece(piece: np.ndarray) -> Domains:
        with progress.timing("align", len(piece)) as stage:
            own, room = tasks[firsts[piece]], 1
            while not align_targets(
                model, space := _space(striped.tables(), len(profile), own, room), residues, own
            ):
                room *= 4
            records = space.records[: space.counts[0]].copy()
            records["target"], stage.passed = piece[records["target"]], len(piece)
            progress.report(piece[-1] / len(firsts))
            return Domains(records, space.steps[: space.counts[1]].copy())

    ends = np.cumsum(chosen.lengths[firsts]) // min(_RESIDUES_A_PIECE, _CELLS_A_PIECE // len(profile))
    pieces = np.split(np.arange(len(firsts)), np.flatnonzero(np.diff(ends)) + 1)
    threads = min(thread_count(options.threads), len(pieces))
    records, steps = joined(list(ordered_map(align_piece, pieces, threads)))
    runs = records["target"].searchsorted(np.arange(len(firsts) + 1))
    counts = np.diff(runs)[kinds]
    records = records[places_of_runs(runs[kinds], counts)]
    records["target"] = np.repeat(numbers, counts)
    return Domains(records, steps)


def _distinct(candidates: Candidates) -> tuple[np.ndarray, np.ndarray]:
    """Copies of a sequence are aligned once. Gives the first of each kind, and each candidate's kind."""
    seen: dict[int, int] = {}
    letters = np.ascontiguousarray(candidates.residues).data
    spans = zip(candidates.starts.tolist(), candidates.ends.tolist(), strict=True)
    kinds = np.array(
        [seen.setdefault(xxhash.xxh3_128_intdigest(letters[start:end]), len(seen)) for start, end in spans]
    )
    return np.unique(kinds, return_index=True)[1], kinds


def _space(striped: Striped, columns: int, tasks: np.ndarray, room: int) -> Space:
    lengths = tasks["end"] - tasks["start"]
    longest, residues = int(lengths.max()), int(lengths.sum())
    blocks, domains = blocks_for(columns), room * _USUAL_DOMAINS
    kept_blocks = min(room * _USUAL_BLOCKS * max(longest, _USUAL_ROWS), blocks * longest) + blocks
    seeds, diagonals = seed_space(columns, longest)
    return Space(
        band=new_band(columns, longest, CELL * kept_blocks),
        null=null_space(longest),
        striped=striped,
        seeds=seeds,
        diagonals=diagonals,
        chain=np.empty((3, MOST_CHAINED), np.int64),
        path=path_space(blocks),
        banned=np.zeros(blocks * longest, np.uint16),
        closed=np.empty(max(columns, longest), np.uint8),
        covered=np.empty((2, max(columns, longest)), bool),
        records=np.zeros(domains * len(tasks) + residues // BLOCK, RECORD),
        steps=np.empty(domains * (residues + blocks * BLOCK), np.uint8),
        counts=np.zeros(2, np.int64),
    )


def _align_nothing() -> None:
    """Only the types matter. Real tables would need kernels of their own."""
    floats = [np.zeros((1,) * dimensions, np.float32) for dimensions in range(5)]
    seeds, tasks = SeedTables(np.zeros((1, 1), np.int8), floats[2], floats[2]), np.ones(1, TASK)
    model, space = (
        Model(floats[4], seeds, parameters(), False, FOLLOW),
        _space(Striped(*[floats[3]] * 3), 1, tasks, 1),
    )
    align_targets(model, space, read_only(np.zeros(1, np.uint8)), tasks[:0])


# It takes twice as long to compile as all else in a search.
ALIGNER = CompiledAhead(align_targets, _align_nothing)
