"""One round: the candidates that a sweep left become hits."""

import functools
import math
from collections.abc import Callable

import numpy as np

from hypsi.align.striped_pairs import SURE
from hypsi.core import tuning
from hypsi.core.hits import Hit
from hypsi.core.options import Options, loosest_evalue, thread_count
from hypsi.core.progress import Progress
from hypsi.core.targets import Targets, arrays_of
from hypsi.core.threads import Outcome, ordered_map
from hypsi.methods.iterate.anchoring import Anchoring
from hypsi.methods.iterate.domain_search import APART_ON_EITHER, APART_ON_TARGET, EVERY_ALIGNMENT
from hypsi.methods.iterate.domains import DomainFinder, Domains, joined
from hypsi.methods.iterate.hits import HIT, Hits
from hypsi.methods.iterate.sweep import Candidates, sweep
from hypsi.profile.model import Profile, anchored
from hypsi.simd.jit import read_only
from hypsi.stats.calibrate import calibrated
from hypsi.stats.evalue import formula_of, log_expected, score_for
from hypsi.stats.sums import log_summed
from hypsi.stats.support import discount_motifs

# A piece of work takes some milliseconds.
_RESIDUES_A_PIECE = 60_000
# How far a candidate has been decoded.
_NOT, _WITHOUT_ECHOES, _WHOLLY = range(3)
# Scoring a target in full costs about half of aligning it, so it pays only if most then miss the cut.
_VAGUE_A_PLACE = 3
# A score in the band can exceed the whole recurrence's by this much, in nats, at the target's start.
_ROUNDING = 0.3
# Log E-values are a straight line between the last two scores, and bend by at most this between others.
_SAMPLED_SCORES, _BETWEEN_SAMPLES = np.array([10.0, 15, 20, 25, 30, 35, 40, 50, 60, 80, 500, 1000]), 1.0


def search_once(
    profile: Profile,
    targets: Targets,
    options: Options,
    progress: Progress | None = None,
    *,
    share: float | None = None,
) -> tuple[Hit, ...]:
    """The hits up to `options.evalue`, by E-value. `share` fixes the filter's pass rate."""
    profile, progress = calibrated(profile), progress or Progress()
    return tuple(
        Round(profile, sweep(profile, targets, options, progress, share), options, progress).report()
    )


class Round:
    """Aligns the candidates only as far down the list as is asked for."""

    def __init__(
        self, profile: Profile, candidates: Candidates, options: Options, progress: Progress
    ) -> None:
        assert profile.statistics is not None
        self._profile, self._candidates, self._options, self._progress = (
            profile,
            candidates,
            options,
            progress,
        )
        self._formula = formula_of(profile, options)
        self._residues, offsets = map(read_only, arrays_of(candidates.targets))
        self._starts = offsets[candidates.places].astype(np.int64)
        self._lengths = offsets[candidates.places + 1] - self._starts
        self._decoded = np.full(len(self._starts), _NOT, np.int8)
        self._found = joined([])
        with progress.timing("calibration"):
            self._finder = DomainFinder(
                profile, options.bias_correction, tuning.NULL_COST + profile.statistics.null_cost
            )
            # A lone sequence cannot have drifted, and a sum then keeps the bound that spares alignments.
            lone_sum = options.sum_domains and len(profile.msa or ()) == 1
            self._anchoring = Anchoring(profile) if anchored(profile) and not lone_sum else None
        # A further domain that no usual report would show is not looked for.
        shown = math.log(max(Options.evalue, loosest_evalue(options))) - candidates.log_trials
        chance = np.minimum(np.inf if options.sum_domains else shown, math.log(tuning.FURTHER_DOMAIN_CHANCE))
        self._further = score_for(*self._formula, self._lengths, chance)
        least = score_for(
            *self._formula, self._lengths, math.log(loosest_evalue(options)) - candidates.log_trials
        )
        self._limits = np.stack(
            [
                candidates.scores,
                np.minimum(least, self._further) if options.sum_domains else least,
                self._further,
            ],
            axis=1,
        )
        self._hopes = self._log_evalues(slice(None), candidates.scores + self._finder.headroom + _ROUNDING)
        # The best domain bounds neither a sum of them nor a near relative's score.
        self._hopes[options.sum_domains | self._may_be_close(candidates.scores)] = -np.inf

    def hits(self, evalue: float) -> Hits:
        """By E-value, with all their domains but the echoes. What a hit holds never depends on the cutoff."""
        self._decode(
            np.flatnonzero((self._hopes <= math.log(evalue)) & (self._decoded == _NOT)), echoes=False
        )
        return self._ranked(evalue, echoes=False)

    def report(self) -> Hits:
        """The hits and domains that the user asked to see."""
        evalue, most = self._options.evalue, self._options.max_hits
        waiting = np.flatnonzero((self._hopes <= math.log(evalue)) & (self._decoded != _WHOLLY))
        if most is not None:
            most, waiting = int(most), self._by_hope(waiting, int(most))
            step = most
            while len(waiting) > step:
                self._decode(waiting[:step], echoes=True)
                ranked, waiting, step = (
                    self._ranked(evalue, echoes=True).log_evalues,
                    waiting[step:],
                    2 * step,
                )
                if len(ranked) >= most:
                    waiting = waiting[self._hopes[waiting] <= ranked[most - 1]]
        self._decode(waiting, echoes=True)
        hits = self._ranked(evalue, echoes=True).where(slice(most and int(most)))
        return hits if self._options.sum_domains else hits.with_domains_up_to(math.log(evalue))

    def codes_of(self, index: int) -> np.ndarray:
        """The letters of the candidate at this position in the database."""
        return self._codes(int(self._candidates.indices.searchsorted(index)))

    def _codes(self, number: int) -> np.ndarray:
        return self._residues[self._starts[number] :][: self._lengths[number]]

    def _log_evalues(self, numbers: np.ndarray | slice, scores: np.ndarray) -> np.ndarray:
        return (
            log_expected(*self._formula, self._lengths[numbers], scores)
            + self._candidates.log_trials[numbers]
        )

    def _may_be_close(self, scores: np.ndarray) -> np.ndarray:
        return (scores + self._finder.headroom > tuning.CERTAIN_FROM) & (self._anchoring is not None)

    def _by_hope(self, numbers: np.ndarray, places: int) -> np.ndarray:
        """The candidates in the order of the best E-value that each could have."""
        scores = self._candidates.scores[numbers]
        unbounded = ((scores == SURE) | self._options.sum_domains) & ~self._may_be_close(scores)
        vague = numbers[unbounded & (self._decoded[numbers] == _NOT)]
        if len(vague) > _VAGUE_A_PLACE * places:
            self._hopes[vague] = np.concatenate(self._in_pieces(self._full_hopes, vague))
        return numbers[np.argsort(self._hopes[numbers], kind="stable")]

    def _full_hopes(self, numbers: np.ndarray) -> np.ndarray:
        """The best log E-values that the candidates' whole uncorrected scores allow."""
        starts, lengths = self._starts[numbers], self._lengths[numbers]
        summed, costs = self._options.sum_domains, np.full(len(numbers), np.inf)
        with self._progress.timing("hybrid"):
            if summed:
                slopes, costs = self._line_above(lengths)
            scores = self._finder.striped.full_scores(self._residues, starts, starts + lengths, costs)
        scores += self._finder.headroom + _ROUNDING
        if summed:
            return self._candidates.log_trials[numbers] - slopes * (scores - costs) - _BETWEEN_SAMPLES
        return self._log_evalues(numbers, scores)

    def _line_above(self, lengths: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """A slope and a cost, so that no domain is more than slope * (score - cost) nats beyond chance.

        Domains then add up to no more than one that has their scores, less the cost of each further one.
        """
        kinds, places = np.unique(lengths, return_inverse=True)
        scores = _SAMPLED_SCORES[:, None]
        nats = -np.array(
            [log_expected(*self._formula, kinds, np.full(len(kinds), s)) for s in _SAMPLED_SCORES]
        )
        slopes = np.maximum((nats[-1] - nats[-2]) / (scores[-1] - scores[-2]), (nats / scores).max(axis=0))
        return slopes[places], (scores - nats / slopes).min(axis=0)[places]

    def _in_pieces(self, work: Callable[[np.ndarray], Outcome], numbers: np.ndarray) -> list[Outcome]:
        ends = np.cumsum(self._lengths[numbers]) // _RESIDUES_A_PIECE
        pieces, outcomes = np.split(numbers, np.flatnonzero(np.diff(ends)) + 1), []
        for outcome in ordered_map(work, pieces, min(thread_count(self._options.threads), len(pieces))):
            outcomes.append(outcome)
            self._progress.report(len(outcomes) / len(pieces))
        return outcomes

    def _decode(self, numbers: np.ndarray, echoes: bool) -> None:
        # Copies of a sequence then meet in one piece.
        numbers = numbers[np.argsort(self._lengths[numbers], kind="stable")]
        # A weak target's best alignment may be an echo, and decide whether it is included.
        wholly = echoes | (self._candidates.scores[numbers] != SURE)
        if self._options.sum_domains:
            groups = [(numbers, APART_ON_TARGET)]
        else:
            groups = [(numbers[wholly], EVERY_ALIGNMENT), (numbers[~wholly], APART_ON_EITHER)]
        for group, reach in groups:
            if len(group):
                self._found = joined(
                    [self._found, *self._in_pieces(functools.partial(self._piece, reach), group)]
                )

    def _piece(self, reach: int, numbers: np.ndarray) -> Domains:
        with self._progress.timing("decoding", int((self._decoded[numbers] == _NOT).sum())) as stage:
            bounds = np.stack([self._starts[numbers], self._starts[numbers] + self._lengths[numbers]], axis=1)
            limits = self._limits[numbers]
            (records, steps), unfinished = self._finder.find(self._residues, bounds, limits, reach)
            # A sum is meant to reward repeats.
            if self._options.bias_correction and not self._options.sum_domains:
                discount_motifs(self._profile, records, steps, self._residues, bounds[records["target"]])
            if self._anchoring is not None:
                self._anchoring.raise_scores(
                    Domains(records, steps), self._residues, bounds[records["target"]]
                )
            records["target"] = numbers[records["target"]]
            # A target that comes a second time adds only its echoes.
            fresh = self._decoded[records["target"]] == _NOT
            self._decoded[numbers] = np.where(unfinished, _WITHOUT_ECHOES, _WHOLLY)
            shown = self._log_evalues(records["target"], records["score"]) <= math.log(self._options.evalue)
            stage.passed = len(set(records["target"][fresh & shown].tolist()))
        return Domains(records[fresh | records["echo"]], steps)

    def _ranked(self, evalue: float, echoes: bool) -> Hits:
        records = self._found.records
        records = records[
            np.lexsort(
                (records["query_start"], records["target_start"], -records["score"], records["target"])
            )
        ]
        numbers = records["target"]
        leads = np.diff(numbers, prepend=-1) > 0
        kept = leads | (records["score"] >= self._further[numbers])
        if not echoes:
            kept &= ~records["echo"] | (leads & (self._candidates.scores[numbers] != SURE))
        records = records[kept]
        log_evalues = self._log_evalues(records["target"], records["score"])
        firsts = np.flatnonzero(np.diff(records["target"], prepend=-1))
        numbers, table = records["target"][firsts], np.empty(len(firsts), HIT)
        table["place"], table["index"] = self._candidates.places[numbers], self._candidates.indices[numbers]
        table["start"], table["length"] = self._starts[numbers], self._lengths[numbers]
        table["first"], table["count"] = firsts, np.diff(firsts, append=len(records))
        table["score"], table["log_evalue"] = records["score"][firsts], log_evalues[firsts]
        if self._options.sum_domains:
            trials = self._candidates.log_trials
            summed = log_summed(log_evalues - trials[records["target"]], firsts) + trials[numbers]
            gain = np.where(table["count"] > 1, table["log_evalue"] - summed, 0).clip(0)
            table["score"] += gain
            table["log_evalue"] -= gain
        table["included"] = table["log_evalue"] <= math.log(self._options.inclusion_evalue)
        table = table[table["log_evalue"] <= math.log(evalue)]
        table = table[np.lexsort((table["index"], table["log_evalue"]))]
        domains = Domains(records, self._found.steps)
        return Hits(
            self._profile,
            self._candidates.targets,
            self._residues,
            table,
            domains,
            log_evalues,
            self._options.sum_domains,
        )
