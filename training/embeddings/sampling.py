"""The settings of training, and the sequences that each of its steps sees."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from training.embeddings.examples import Examples, Pair


@dataclass(frozen=True)
class Settings:
    """Chosen by cross-validation between the halves of the folds."""

    steps: int = 700
    hidden: int = 256
    learning_rate: float = 2e-3
    weight_decay: float = 0.3
    input_dropout: float = 0.15
    radius: float = 28.0
    # A step has this many pairs of relatives, and stretches of whole proteins, of at most this length.
    pairs: int = 14
    stretches: int = 6
    longest: int = 300
    # The share of pairs that only have the fold in common, and the power of its size by which a group counts.
    fold_share: float = 0.3
    size_power: float = 0.5
    # Half of a step's pairs come from one structural class, whose folds are the hardest to tell apart.
    class_share: float = 0.5
    residue_pairs: int = 1024
    residue_sharpness: float = 8.0
    # Scores are divided by this before they compete.
    temperature: float = 3.3
    # Only so many pairs a step, those with the largest gradients, have their posteriors computed.
    aligned: int = 64
    seed: int = 0


class Step(NamedTuple):
    """Sequences 2n and 2n + 1 are relatives, for n below `pairs`. Those with other `folds` are unrelated.

    `partners` has two rows: residues of the sequences end to end, and those that lie on them in space.
    """

    features: list[np.ndarray]
    folds: list[str]
    pairs: int
    partners: np.ndarray


class Sampler:
    def __init__(self, examples: Examples, features: Mapping[str, np.ndarray], settings: Settings) -> None:
        self._examples, self._features, self._settings = examples, features, settings
        self._random = np.random.default_rng(settings.seed)
        self._aligned: dict[str, list[Pair]] = defaultdict(list)
        for pair in examples.pairs:
            self._aligned[pair.first].append(pair)
            self._aligned[pair.second].append(Pair(pair.second, pair.first, pair.places[::-1]))
        self._members = {name: own for name, own in sorted(examples.by_superfamily().items()) if len(own) > 1}
        self._by_fold = defaultdict(list)
        for domain, family in examples.families.items():
            self._by_fold[family.rsplit(".", 2)[0]].append(domain)
        self._names, self._unlabelled = list(self._members), examples.unlabelled_proteins()
        self._weights = np.array([len(own) for own in self._members.values()]) ** settings.size_power
        self._classes = np.array([name[0] for name in self._names])

    def step(self) -> Step:
        settings, random, features, folds = self._settings, self._random, [], []
        partners, same_class = [np.empty((2, 0), np.int64)], self._classes == self._draw(self._weights)[0]
        while len(folds) < 2 * settings.pairs:
            name = self._draw(self._weights * (same_class if random.random() < settings.class_share else 1))
            first, second, places = self._pair(name)
            both = [self._features[first], self._features[second]]
            if places.size:
                # A long domain is cut to the stretch around an aligned pair.
                middles = places[:, random.integers(places.shape[1])]
                starts = [
                    np.clip(middle - settings.longest // 2, 0, max(len(own) - settings.longest, 0))
                    for middle, own in zip(middles, both, strict=True)
                ]
                both = [
                    own[start : start + settings.longest] for own, start in zip(both, starts, strict=True)
                ]
                places = places - np.array(starts)[:, None]
                places = places[:, ((places >= 0) & (places < settings.longest)).all(axis=0)]
                partners.append(places + sum(map(len, features)) + np.array([[0], [len(both[0])]]))
            elif max(map(len, both)) > settings.longest * 4 // 3:
                continue
            features += both
            folds += [self._examples.fold(first)] * 2
        for name in random.choice(self._unlabelled, settings.stretches):
            start = random.integers(max(len(self._features[name]) - settings.longest, 0) + 1)
            features.append(self._features[name][start : start + settings.longest])
            folds.append(name)
        return Step(features, folds, settings.pairs, np.concatenate(partners, axis=1))

    def _draw(self, weights: np.ndarray) -> str:
        return self._names[self._random.choice(len(weights), p=weights / weights.sum())]

    def _pair(self, superfamily: str) -> Pair:
        """From different families where it can, and with a structural alignment where there is one."""
        random, families = self._random, self._examples.families
        first = self._pick(self._members[superfamily])
        is_fold_pair = random.random() < self._settings.fold_share
        pool = self._by_fold[superfamily.rsplit(".", 1)[0]] if is_fold_pair else self._members[superfamily]
        others = [each for each in pool if each != first]
        second = self._pick([each for each in others if families[each] != families[first]] or others)
        aligned = self._aligned[first]
        exact = [pair for pair in aligned if pair.second == second]
        if exact or (aligned and not is_fold_pair and random.random() < 0.5):
            return self._pick(exact or aligned)
        return Pair(first, second, np.empty((2, 0), np.int64))

    def _pick(self, choices: Sequence[Any]) -> Any:
        return choices[self._random.integers(len(choices))]
