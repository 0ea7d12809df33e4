"""A profile as text to read: what `hypsi profile show` prints."""

import textwrap

import numpy as np

from hypsi.core.alphabet import AMINO_ACIDS
from hypsi.io.text import counted, one_line, title_of
from hypsi.profile.model import Profile, information_bits
from hypsi.reports.pairwise import LINE_LENGTH
from hypsi.reports.profile_view import gap_costs

_RESIDUES_SHOWN = 4


def profile_facts(profile: Profile) -> str:
    facts = {
        "Profile": title_of(profile),
        "Columns": str(len(profile)),
        "Information": f"{information_bits(profile.probabilities).mean():.2f} bits a column",
    }
    if profile.accession:
        facts["Accession"] = one_line(profile.accession)
    if cutoffs := profile.curation.cutoffs:
        facts["Cutoffs"] = ", ".join(
            f"{each.kind.upper()} {each.protein:g} {each.domain:g}" for each in cutoffs
        )
    if profile.history.round:
        facts["Round"] = str(profile.history.round)
    if profile.msa is not None:
        facts["Alignment"] = counted(len(profile.msa), "row")
    if recipe := profile.recipe:
        facts["Matrix"] = f"{one_line(recipe.matrix.name)}, with the {recipe.prior} prior"
    if knowledge := profile.knowledge:
        facts["Model"] = one_line(f"{knowledge.model}, with head {knowledge.head}")
    if np.ptp(profile.transitions, axis=0).max() > 1e-9:
        facts["Gap costs"] = "position-specific"
    else:
        facts["Gap costs"] = "uniform" + (f", {recipe.gap_open:g}/{recipe.gap_extend:g}" if recipe else "")
    if statistics := profile.statistics:
        facts["Statistics"] = f"K {statistics.k:.3g}, H {statistics.h:.3g}, beta {statistics.beta:.1f}"
    facts["Consensus"] = ("\n" + " " * 13).join(textwrap.wrap(profile.consensus, LINE_LENGTH))
    return "".join(f"{label + ':':13}{text}\n" for label, text in facts.items())


def profile_columns(profile: Profile) -> str:
    """A line for each column, with the cost of a one-residue gap after it."""
    costs = gap_costs(profile)
    after = [
        f"{insert:6.1f}  {delete:6.1f}"
        for insert, delete in zip(costs.insertion, costs.deletion, strict=True)
    ]
    after.append(f"{'-':>6}  {'-':>6}")
    bits = np.maximum(information_bits(profile.probabilities), 0)
    lines = ["Column  Query  Bits  Insert  Delete  Likeliest residues\n"]
    for index, column in enumerate(profile.probabilities):
        likeliest = np.argsort(-column, kind="stable")[:_RESIDUES_SHOWN]
        residues = "  ".join(f"{AMINO_ACIDS[code]} {column[code]:4.0%}" for code in likeliest)
        lines.append(
            f"{index + 1:6}  {profile.sequence[index]:>5}  {bits[index]:4.2f}  {after[index]}  {residues}\n"
        )
    return "".join(lines)
