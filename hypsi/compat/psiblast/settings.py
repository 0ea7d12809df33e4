"""psiblast's flags as the options of a search."""

import re
import sys
from typing import Any

from hypsi.compat.environment import environment_options
from hypsi.core.errors import OptionError, warn
from hypsi.core.options import Options
from hypsi.io.profiles.blast_matrices import BLAST_MATRICES, BLOSUM62, USUAL_MATRIX
from hypsi.profile.matrix import Matrix, load_matrix
from hypsi.profile.recipe import Recipe
from hypsi.profile.seg import Seg

# Ends a search "until convergence" that swings between two sets of hits.
MOST_ROUNDS = 100
_USUAL_WORD, _USUAL_THRESHOLD, _LONGEST_WORD = 3, 11, 4


def options_from(flags: dict[str, Any]) -> Options:
    """A matrix, gap cost or word size at psiblast's own default stands for hypsi's own."""
    named = flags["matrix"] or USUAL_MATRIX
    matrix, blast = None if named.upper() == USUAL_MATRIX else named, BLAST_MATRICES.get(named.upper())
    costs = {"gap_open": flags["gapopen"], "gap_extend": flags["gapextend"]}
    units = _units(load_matrix(named))
    if blast:
        usual = {"gap_open": blast.gap_open, "gap_extend": blast.gap_extend}
        costs = usual | {name: cost for name, cost in costs.items() if cost is not None}
        costs = (
            {}
            if blast is BLOSUM62 and costs == usual
            else {name: cost * units for name, cost in costs.items()}
        )
    threshold = flags["inclusion_ethresh"]
    if threshold is not None and threshold <= 0:
        warn("-inclusion_ethresh is not above 0, so only hits with an E-value of 0 are included")
    if flags["pseudocount"] < 0:
        warn("-pseudocount is negative, and is taken as 0")
    return Options(
        iterations=flags["num_iterations"] or MOST_ROUNDS,
        evalue=flags["evalue"],
        inclusion_evalue=None if threshold is None else max(threshold, sys.float_info.min),
        matrix=matrix,
        pseudocount=max(flags["pseudocount"], 0) or None,
        bias_correction=composition_mode(flags["comp_based_stats"]) > 0,
        database_size=flags["dbsize"] or None,
        threads=flags["num_threads"],
        **costs,
        **_seeding(flags["word_size"] or _USUAL_WORD, flags["threshold"], units),
        **environment_options(),
    )


def _seeding(size: int, threshold: float | None, units: float) -> dict[str, Any]:
    if size > _LONGEST_WORD:
        warn(f"-word_size {size} asks for speed, so it and -threshold give way to hypsi's own filter")
    if size > _LONGEST_WORD or (size == _USUAL_WORD and threshold in (None, 0, _USUAL_THRESHOLD)):
        return {}
    return {"seeding": "words", "word_size": size, "word_threshold": threshold * units if threshold else None}


def _units(matrix: Matrix) -> float:
    """Biopython's BLOSUM80 is in thirds of a bit, and BLAST's in halves. The others agree."""
    blast = BLAST_MATRICES.get(matrix.name)
    return round(blast.scale / matrix.scale, 2) if blast else 1


def stated_costs(recipe: Recipe) -> tuple[float, float]:
    """The costs of opening and extending a gap, in psiblast's units."""
    return round(recipe.gap_open / _units(recipe.matrix), 2), round(
        recipe.gap_extend / _units(recipe.matrix), 2
    )


def composition_mode(text: str) -> int:
    """As in psiblast, the first character decides."""
    modes = {"0": 0, "F": 0, "1": 1, "2": 2, "3": 3, "D": 2, "T": 2}
    if text[:1].upper() not in modes:
        warn(f"-comp_based_stats {text} is no mode, and is taken as 0")
    return modes.get(text[:1].upper(), 0)


def seg_settings(text: str) -> Seg | None:
    if text.lower() in ("yes", "no"):
        return Seg() if text.lower() == "yes" else None
    try:
        window, trigger, extension = text.split()
        seg = Seg(int(window), float(trigger), max(float(trigger), float(extension)))
        if seg.window > 1 and seg.trigger >= 0:
            return seg
    except ValueError:
        pass
    raise OptionError("-seg must be yes, no, or a window and two cutoffs such as '12 2.2 2.5'")


def location(flags: dict[str, Any], name: str) -> slice:
    """The part that -query_loc or -subject_loc names."""
    if flags[name] is None:
        return slice(0, None)
    ends = re.fullmatch(r"\s*([0-9]{1,18})-([0-9]{1,18})\s*", flags[name])
    if not ends or not 1 <= int(ends[1]) <= int(ends[2]):
        raise OptionError(f"-{name} must be START-STOP, counted from 1, such as 20-150")
    return slice(int(ends[1]) - 1, int(ends[2]))
