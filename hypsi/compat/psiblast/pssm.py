"""The profiles that -out_pssm and -out_ascii_pssm save."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from hypsi.compat.psiblast.shown import Shown
from hypsi.core.msa import Msa
from hypsi.profile.model import Profile
from hypsi.run.job import Contents


def pssm_files(write: Callable[[Profile, str], str], each_round: bool, rounds: list[Shown]) -> Contents:
    chosen = {f".{count}": shown for count, shown in enumerate(rounds, 1) if each_round} | {"": rounds[-1]}
    return {
        ending: [write(_on_whole_query(shown), shown.letters).encode("utf-8", "replace")]
        for ending, shown in chosen.items()
    }


def _on_whole_query(shown: Shown) -> Profile:
    """As in psiblast, every letter of the query has a row: masked ones, and those outside -query_loc."""
    profile, letters = shown.profile, shown.letters.replace("*", "X")
    if profile.msa is None or shown.from_profile or letters == profile.msa.rows[0]:
        return profile
    margins = (shown.start, len(letters) - shown.start - len(profile))
    rows = (letters, *("-" * margins[0] + row + "-" * margins[1] for row in profile.msa.rows[1:]))
    # The writers estimate every column again from the rows.
    probabilities, transitions = (
        np.pad(each, (margins, (0, 0)), "edge") for each in (profile.probabilities, profile.transitions)
    )
    msa = Msa(profile.msa.name, profile.msa.headers, rows)
    return replace(profile, sequence=letters, probabilities=probabilities, transitions=transitions, msa=msa)
