"""Searching targets with a feature model."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from hypsi.align.chain import architecture_flags
from hypsi.align.windows import DELETE, MATCH
from hypsi.core.alphabet import GAP, MIXTURES, decode
from hypsi.core.hits import Alignment, Hit
from hypsi.core.options import DEFAULT_MATRIX, Options, thread_count
from hypsi.core.sequence import split_header
from hypsi.core.targets import Targets, arrays_of, header_of
from hypsi.core.threads import ordered_map
from hypsi.engine import search_once
from hypsi.methods.features import tuning
from hypsi.methods.features.calibration import log_chance, steepened
from hypsi.methods.features.model import FeatureAlignment, FeatureModel
from hypsi.methods.features.scoring import background_of, window_model
from hypsi.methods.iterate.method import start_profile
from hypsi.profile.matrix import load_matrix
from hypsi.stats.evalue import SearchSpace

# A thread's task, of about a twentieth of a second.
_TASK_RESIDUES = 100_000


@dataclass(frozen=True)
class FeatureSearch:
    """`share` is the part of unrelated targets that a filter lets through, or None for no filter."""

    model: FeatureModel
    options: Options
    space: SearchSpace
    share: float | None = None
    with_profile: bool = False

    def hits(self, targets: Targets, progress: Callable[[float], None] = lambda fraction: None) -> list[Hit]:
        """Every hit, by E-value."""
        of_profiles = self._profile_domains(targets) if self.share or self.with_profile else {}
        scorer, (residues, offsets) = _Scorer(self), arrays_of(targets)
        chosen = np.array(sorted(of_profiles), np.int64) if self.share else np.arange(len(offsets) - 1)
        work = np.cumsum(offsets[chosen + 1] - offsets[chosen]) // _TASK_RESIDUES
        tasks = np.split(chosen, np.flatnonzero(np.diff(work)) + 1) if len(chosen) else []

        def run(indices: np.ndarray) -> list[Hit]:
            starts, ends = offsets[indices], offsets[indices + 1]
            chances = scorer.log_chances(residues, starts, ends)
            theirs = [of_profiles.get(index, ()) for index in indices.tolist()]
            hoped = np.array(list(map(scorer.combined, chances.min(axis=0), theirs)))
            found = (
                scorer.hit(
                    targets,
                    int(indices[n]),
                    residues[starts[n] : ends[n]],
                    int(chances[:, n].argmin()),
                    theirs[n],
                )
                for n in np.flatnonzero(
                    hoped + self.space.log_trials(ends - starts) <= math.log(self.options.evalue)
                )
            )
            return [hit for hit in found if hit]

        hits = []
        for done, found in enumerate(ordered_map(run, tasks, thread_count(self.options.threads)), 1):
            hits += found
            progress(done / len(tasks))
        return sorted(hits, key=lambda hit: (hit.log_evalue, hit.index))

    def _profile_domains(self, targets: Targets) -> dict[int, list[Alignment]]:
        """What the members' letter profiles find in each target. An E-value is the chance in that target."""
        options = Options(
            evalue=self.share or tuning.FILTER_SHARE,
            database_sequences=1,
            seeding=self.options.seeding if self.share else "none",
            threads=self.options.threads,
        )
        found: dict[int, list[Alignment]] = {}
        for part in self.model.parts:
            for hit in search_once(
                start_profile(part.msa, Options()), targets, options, pass_rate=self.share
            ):
                found.setdefault(hit.index, []).extend(hit.domains)
        return found


class _Scorer:
    """Threads may share it."""

    def __init__(self, search: FeatureSearch) -> None:
        self._search, self._parts = search, search.model.parts
        self._models = [window_model(part.means, part.log_weights, part.moves) for part in self._parts]
        self._log_parts = math.log(len(self._parts))
        self._is_positive = MIXTURES @ load_matrix(DEFAULT_MATRIX).scores @ MIXTURES.T > 0.5

    def log_chances(self, residues: np.ndarray, starts: np.ndarray, ends: np.ndarray) -> np.ndarray:
        """Parts by targets."""
        background, lengths = background_of(residues, starts, ends), ends - starts
        peaks = (model.peaks(residues, background, starts, ends) for model in self._models)
        scores = (np.maximum.reduceat(each, np.cumsum(lengths) - lengths).astype(float) for each in peaks)
        return np.array(
            [log_chance(part.chance, best, lengths) for part, best in zip(self._parts, scores, strict=True)]
        )

    def combined(self, ours: float, theirs: Sequence[Alignment]) -> float:
        """The whole model's log chance, from one part's and from what the profiles found."""
        if not self._search.with_profile:
            return steepened(float(ours)) + self._log_parts
        best = min((domain.log_evalue for domain in theirs), default=tuning.UNSEEN_LOG_CHANCE)
        return tuning.COMBINED_WEIGHT * (float(ours) + best) + self._log_parts

    def hit(
        self, targets: Targets, index: int, codes: np.ndarray, part: int, theirs: Sequence[Alignment]
    ) -> Hit | None:
        name, description = split_header(header_of(targets, index))
        domains = sorted(
            self._domains(name, codes, part, theirs), key=lambda d: (d.log_evalue, d.target_start)
        )
        if not domains:
            return None
        flags = architecture_flags(domains)
        return Hit(
            id=name,
            description=description,
            index=index,
            length=len(codes),
            domains=tuple(domains),
            flags=flags,
        )

    def _domains(
        self, name: str, codes: np.ndarray, number: int, theirs: Sequence[Alignment]
    ) -> Iterator[Alignment]:
        """The part's best alignment, then the best on either side of it, and so on."""
        part, model = self._parts[number], self._models[number]
        log_trials = float(self._search.space.log_trials(len(codes)))
        limit, waiting = math.log(self._search.options.evalue) - log_trials, [(0, len(codes))]
        while waiting:
            start, end = waiting.pop()
            stretch, whole = codes[start:end], (np.array([0]), np.array([end - start]))
            background = background_of(stretch, *whole)
            peaks = model.peaks(stretch, background, *whole)
            last = int(peaks.argmax())
            ours = log_chance(part.chance, float(peaks[last]), len(codes))
            if self.combined(ours, theirs) > limit:
                continue
            reach = 2 * part.msa.width + tuning.LONGEST_INSERTION
            steps = model.path(stretch, background, range(max(0, last - reach), last + 1))[1] + [start, 0, 0]
            first, last = int(steps[0, 0]), int(steps[-1, 0])
            chance = self.combined(
                ours, [d for d in theirs if d.target_start <= last and first < d.target_end]
            )
            if chance <= limit:
                yield self._alignment(name, codes, number, steps, chance, log_trials)
                limit = min(limit, math.log(tuning.FURTHER_DOMAIN_CHANCE))
            waiting += [
                (a, b) for a, b in ((start, first), (last + 1, end)) if b - a >= tuning.SHORTEST_DOMAIN
            ]

    def _alignment(
        self, name: str, codes: np.ndarray, number: int, steps: np.ndarray, chance: float, log_trials: float
    ) -> FeatureAlignment:
        """A state pairs with the first residue it emits. Staying is an insertion, skipping a deletion."""
        positions, states, kinds = steps[steps[:, 2] != DELETE].T
        is_pair = (kinds == MATCH) & (np.diff(states, prepend=-1) > 0)
        places = np.cumsum(np.maximum(np.diff(states, prepend=states[0]), 1)) - 1
        ours, theirs = np.full((2, places[-1] + 1), GAP)
        theirs[places] = codes[positions]
        is_column = np.ones(len(ours), bool)
        is_column[places[~is_pair]] = False
        ours[is_column] = self._parts[number].msa.codes[0, states[0] : states[-1] + 1]
        marks, paired = np.full(len(ours), ord(" "), np.uint8), places[is_pair]
        marks[paired[self._is_positive[ours[paired], theirs[paired]]]] = ord("+")
        marks[ours == theirs] = np.frombuffer(decode(ours[ours == theirs]).encode(), np.uint8)
        return FeatureAlignment(
            query_id=self._search.model.id,
            target_id=name,
            query_start=int(states[0]),
            query_end=int(states[-1]) + 1,
            target_start=int(positions[0]),
            target_end=int(positions[-1]) + 1,
            query_row=decode(ours),
            target_row=decode(theirs),
            midline=marks.tobytes().decode(),
            posteriors=b"",
            score=-chance,
            log_evalue=chance + log_trials,
            part=number,
        )
