"""Writing HMMER 3 models, in format 3/f."""

import re

import numpy as np

from hypsi.core.alphabet import AMINO_ACIDS
from hypsi.core.curation import HmmerParameters
from hypsi.core.version import __version__
from hypsi.io.profiles.hmmer_reader import SCORE_KINDS
from hypsi.io.text import one_line, one_word
from hypsi.profile.model import DD, DM, MD, MI, MM, Profile
from hypsi.profile.recipe import choose_recipe

_ALPHABET = sorted(AMINO_ACIDS)
HMMER_ORDER = [AMINO_ACIDS.index(acid) for acid in _ALPHABET]
_MOVES = ("m->m", "m->i", "m->d", "i->m", "i->i", "d->m", "d->d")


def format_hmm(profile: Profile) -> str:
    """The profile's match probabilities and transitions, with its accession and cutoffs if it has any."""
    from hypsi.io.profiles.hmmer_statistics import HMMER_BACKGROUND

    moves, parameters = node_moves(profile), hmmer_parameters(profile)
    # To HMMER, a word that starts with "#" is a comment.
    lines = [f"HMMER3/f [hypsi {__version__}]", f"NAME  {re.sub('^(?=#)', '_', one_word(profile.id))}"]
    if profile.accession:
        lines.append(f"ACC   {re.sub('^(?=#)', '_', one_word(profile.accession))}")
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
    lines += [
        f"{each.kind.upper()}    {each.protein:.2f} {each.domain:.2f}" for each in profile.curation.cutoffs
    ]
    for kind, (location, slope) in zip(SCORE_KINDS, np.reshape(parameters.statistics, (3, 2)), strict=True):
        lines.append(f"STATS LOCAL {kind:9}{location:8.4f} {slope:8.5f}")
    lines.append("HMM     " + "".join(f"     {acid}   " for acid in _ALPHABET))
    lines.append(" " * 7 + "".join(f"{move:>9}" for move in _MOVES))
    inserts = _line("", HMMER_BACKGROUND[HMMER_ORDER])
    lines += [_line("COMPO", np.array(parameters.composition)), inserts, _line("", moves[0])]
    for node, (letter, column) in enumerate(zip(profile.sequence, profile.probabilities, strict=True), 1):
        # HMMER marks a conserved column by upper case.
        shown = letter if column.max() >= 0.5 else letter.lower()
        lines += [
            f"{_line(str(node), column[HMMER_ORDER])}      - {shown} - - -",
            inserts,
            _line("", moves[node]),
        ]
    return "\n".join([*lines, "//\n"])


def hmmer_parameters(profile: Profile) -> HmmerParameters:
    """Those that the profile's cutoffs were set with, or else new ones, with simulated statistics."""
    if profile.curation.hmmer:
        return profile.curation.hmmer
    from hypsi.io.profiles.hmmer_statistics import hmmer_statistics, match_occupancy

    moves = node_moves(profile)
    slope, locations = hmmer_statistics(profile.probabilities, moves)
    composition = np.average(profile.probabilities, axis=0, weights=match_occupancy(moves))[HMMER_ORDER]
    statistics = tuple(value for kind in SCORE_KINDS for value in (locations[kind], slope))
    return HmmerParameters(tuple(moves[0].tolist()), tuple(composition.tolist()), statistics)


def node_moves(profile: Profile) -> np.ndarray:
    """Transitions out of nodes 0 to N. HMMER has no delete state in node 0, and none after node N."""
    stated = profile.curation.hmmer
    moves = np.vstack(
        [stated.start if stated else choose_recipe().uniform_transitions(), profile.transitions]
    )
    moves[[0, -1], DM], moves[[0, -1], DD] = 1, 0
    moves[-1, MM], moves[-1, MD] = 1 - moves[-1, MI], 0
    return moves


def _line(label: str, probabilities: np.ndarray) -> str:
    with np.errstate(divide="ignore"):
        costs = np.abs(np.log(probabilities))
    return f"{label:>7} " + "".join(f" {cost:8.5f}" for cost in costs.tolist()).replace("inf", "  *")
