"""Writing HMMER 3 models, in format 3/f."""

import re

import numpy as np

from hypsi.core.alphabet import AMINO_ACIDS
from hypsi.core.version import __version__
from hypsi.io.text import one_line, one_word
from hypsi.profile.model import DD, DM, MD, MI, MM, Profile
from hypsi.profile.recipe import choose_recipe

_ALPHABET = sorted(AMINO_ACIDS)
_ORDER = [AMINO_ACIDS.index(acid) for acid in _ALPHABET]
_MOVES = ("m->m", "m->i", "m->d", "i->m", "i->i", "d->m", "d->d")


def format_hmm(profile: Profile) -> str:
    """The profile's match probabilities and transitions, with score statistics simulated for HMMER."""
    from hypsi.io.profiles.hmmer_statistics import HMMER_BACKGROUND, hmmer_statistics, match_occupancy

    moves = _node_moves(profile)
    statistics = hmmer_statistics(profile.probabilities, moves)
    # To HMMER, a word that starts with "#" is a comment.
    lines = [f"HMMER3/f [hypsi {__version__}]", f"NAME  {re.sub('^(?=#)', '_', one_word(profile.id))}"]
    if one_line(profile.description).strip():
        lines.append(f"DESC  {one_line(profile.description).strip()}")
    lines += [
        f"LENG  {len(profile)}",
        "ALPH  amino",
        "RF    no",
        "MM    no",
        "CONS  yes",
        "CS    no",
        "MAP   no",
    ]
    if profile.msa is not None:
        lines.append(f"NSEQ  {len(profile.msa)}")
    for kind, location in statistics.locations.items():
        lines.append(f"STATS LOCAL {kind:9}{location:8.4f} {statistics.slope:8.5f}")
    lines.append("HMM     " + "".join(f"     {acid}   " for acid in _ALPHABET))
    lines.append(" " * 7 + "".join(f"{move:>9}" for move in _MOVES))
    composition = np.average(profile.probabilities, axis=0, weights=match_occupancy(moves))
    inserts = _line("", HMMER_BACKGROUND[_ORDER])
    lines += [_line("COMPO", composition[_ORDER]), inserts, _line("", moves[0])]
    for node, (letter, column) in enumerate(zip(profile.sequence, profile.probabilities, strict=True), 1):
        # HMMER marks a conserved column by upper case.
        shown = letter if column.max() >= 0.5 else letter.lower()
        lines += [f"{_line(str(node), column[_ORDER])}      - {shown} - - -", inserts, _line("", moves[node])]
    return "\n".join([*lines, "//\n"])


def _node_moves(profile: Profile) -> np.ndarray:
    """Transitions out of nodes 0 to N. HMMER has no delete state in node 0, and none after node N."""
    moves = np.vstack([choose_recipe().uniform_transitions(), profile.transitions])
    moves[[0, -1], DM], moves[[0, -1], DD] = 1, 0
    moves[-1, MM], moves[-1, MD] = 1 - moves[-1, MI], 0
    return moves


def _line(label: str, probabilities: np.ndarray) -> str:
    with np.errstate(divide="ignore"):
        costs = np.abs(np.log(probabilities))
    return f"{label:>7} " + "".join(f" {cost:8.5f}" for cost in costs.tolist()).replace("inf", "  *")
