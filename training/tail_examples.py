"""Simulated tails of many kinds of profile: what the tail network learns from, and is measured against."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

import hypsi
from hypsi.align.striped import StripedProfile
from hypsi.align.striped_pairs import EXACT_BELOW
from hypsi.core.alphabet import decode, random_codes
from hypsi.core.msa import Msa
from hypsi.core.options import Options
from hypsi.core.targets import Targets
from hypsi.engine import search_once
from hypsi.methods.iterate.method import start_profile
from hypsi.stats.evalue import score_for
from hypsi.stats.planting import Paths, path_sums, planted, sharpened

# The range of chances that is tabulated, and those in it at which paths are aimed.
WHOLE_RANGE, AIMS = (1e-1, 1e-15), (1e-2, 1e-5, 1e-8, 1e-11, 1e-15)
# Without this share of long queries of independent letters, their chance hits were underrated by a third.
LONG_AND_RANDOM = 0.1
MATRICES = ("BLOSUM62", "BLOSUM62", "BLOSUM45", "BLOSUM80", "PAM250", "PAM30")


def aimed_at(profile: hypsi.Profile, length: int, chance: float) -> Paths:
    """Paths that reach about this chance. A weak or short profile needs them sharper and longer."""
    score = score_for(profile.statistics, "yu-hwa", len(profile), np.array([length]), math.log(chance))[0]
    room, log_weights = min(len(profile), length), np.log(profile.weights)
    # The rest of a score is the chance to choose among paths.
    needed = max(score - math.log(len(profile) * length) / 2, 2)
    for power in np.arange(1, 3.1, 0.1):
        gain = max((sharpened(profile, power) * log_weights).sum(axis=1).mean() - 0.1, 0.02)
        if 0.6 * room * gain > needed:
            break
    # High scores come from many paths together. Milder and longer paths gave the most even weights.
    lengthening = 1.5 / len(profile) + 1.5 / length + 8 / room * (power > 1.05)
    return Paths(1 + 0.6 * (power - 1), math.exp(lengthening - gain / needed), room)


def sample(
    profile: hypsi.Profile, length: int, band: tuple[float, float], count: int, random: np.random.Generator
) -> tuple[Targets, np.ndarray, np.ndarray]:
    """Planted targets for a band of chances, their plain scores, and their weights.

    There are `count` for each aim. A target is weighted against all aims together, which bounds the weight of
    one that its own aim seldom gives (the balance heuristic of Veach and Guibas, 1995).
    """
    aims, striped = [aimed_at(profile, length, chance) for chance in AIMS], StripedProfile(profile)
    parts, masses = zip(*(planted(profile, random, (count, length), paths) for paths in aims), strict=True)
    codes = np.concatenate(parts)
    all_scores, sums = zip(*(path_sums(profile, striped, codes, paths) for paths in aims), strict=True)
    scores, weights = all_scores[0], 1 / (np.array(sums) / np.array(masses)[:, None]).sum(axis=0)
    order = np.argsort(-scores)
    chances = np.cumsum(weights[order])
    # The others are too common, or too rare, to matter in this band.
    kept = order[
        (chances - weights[order] < 1000 * band[0])
        & (chances > band[1] / 100)
        & (scores[order] < EXACT_BELOW)
    ]
    offsets = np.arange(len(kept) + 1) * length
    targets = Targets("planted", codes[kept].ravel(), offsets, np.zeros(0, np.uint8), 0 * offsets)
    return targets, scores[kept], weights[kept]


def reported(
    profile: hypsi.Profile, targets: Targets, field: str, missing: float, **options: Any
) -> np.ndarray:
    """That field of each target's hit in a real search."""
    values = np.full(len(targets), missing)
    settings = Options(**{"seeding": "none", "evalue": 1e30, "threads": 1} | options)
    for hit in search_once(profile, targets, settings) if len(targets) else ():
        values[hit.index] = getattr(hit, field)
    return values


def tail_points(
    profile: hypsi.Profile, length: int, count: int, random: np.random.Generator
) -> Iterator[tuple]:
    """Rows of: whether the score is plain, that score, its log count, and the variance of that."""
    targets, plain, weights = sample(profile, length, WHOLE_RANGE, count, random)
    for kind, scores in enumerate((reported(profile, targets, "score", 0.0), plain)):
        for cutoff in np.arange(4, EXACT_BELOW - 4, 0.7) + random.random():
            above = weights[scores >= cutoff]
            if len(above) > 4 and WHOLE_RANGE[1] < above.sum() < WHOLE_RANGE[0]:
                variance = (above**2).sum() / above.sum() ** 2
                yield kind, cutoff, math.log(-math.log1p(-above.sum())), variance


def random_profile(families: list[Msa], model: str | None, random: np.random.Generator) -> hypsi.Profile:
    """Of a sequence or an alignment, with any prior, matrix and costs. Some are as sharp as HMMs are."""
    if random.random() < LONG_AND_RANDOM:
        letters = decode(random_codes(random, (round(200 * 10 ** random.random()),)))
        return start_profile(
            letters, Options(threads=1, prior="context" if random.random() < 0.8 else "matrix")
        )
    columns = round(
        math.exp(
            random.uniform(math.log(8), math.log(1200)) if random.random() < 0.5 else random.normal(5, 0.6)
        )
    )
    msa, kind = families[random.integers(len(families))], random.random()
    rows = 1 if random.random() < 0.5 else round(len(msa) ** random.random())
    codes = msa.codes[[0, *random.permutation(np.arange(1, len(msa)))[: rows - 1]]]
    letters = [decode(row) for row in codes]
    while len(letters[0]) < columns:
        more = families[random.integers(len(families))].codes
        letters = [row + decode(more[number % len(more)]) for number, row in enumerate(letters)]
    start = random.integers(len(letters[0]) - columns + 1)
    letters = [row[start : start + columns] for row in letters]
    if rows == 1 and random.random() < 0.15:
        letters = [decode(random_codes(random, (columns,)))]
    options: dict[str, Any] = {"threads": 1}
    if kind < 0.25:
        options["matrix"] = MATRICES[random.integers(len(MATRICES))]
    elif kind < 0.5 and model:
        options["model"] = model
    if random.random() < 0.25 and options.get("matrix", "BLOSUM62") == "BLOSUM62":
        options |= {"gap_open": random.uniform(9, 18), "gap_extend": random.choice([1, 1, 1.5, 2])}
    if random.random() < 0.1:
        options["gap_costs"] = "uniform"
    whole = columns >= msa.width and rows > 1 and columns < 2 * msa.width
    query = msa.with_rows(range(rows)) if whole else Msa("q", ("",) * rows, tuple(letters))
    profile = start_profile(query, Options(**options))
    if random.random() < 0.12:
        sharp = sharpened(profile, random.uniform(1, 2))
        profile = start_profile(replace(profile, probabilities=sharp, statistics=None), Options())
    return profile
