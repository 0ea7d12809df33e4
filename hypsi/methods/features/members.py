"""Aligning a family's members, by hypsi's own profiles."""

import math
from collections.abc import Sequence

import numpy as np

from hypsi.core.alphabet import GAP
from hypsi.core.hits import Alignment, Hit
from hypsi.core.msa import Msa
from hypsi.core.options import Options
from hypsi.core.sequence import Protein
from hypsi.db.database import Database
from hypsi.engine import search_once
from hypsi.methods.features import tuning
from hypsi.methods.features.model import Members
from hypsi.methods.iterate.method import start_profile

# A member's share in a seed's worth: the nats by which it beats a chance of exp(-3), up to a cap.
_NOTICED, _SURE = 3.0, 8.0


def aligned_parts(members: Members) -> list[Msa]:
    """Each row holds a whole member, and the first has no gap. Every member that aligns is in a part."""
    if isinstance(members.sequences, Msa):
        return [_on_typical_row(members.sequences)]
    proteins, left = members.sequences, list(range(len(members.sequences)))
    database = Database.from_records(proteins)
    parts: list[tuple[int, dict[int, Hit], set[int]]] = []
    while len(parts) < tuning.MOST_PARTS and (len(left) >= tuning.FEWEST_LEFT or not parts):
        seed = left[_best_seed([proteins[number] for number in left])]
        hits, taken = _hits(proteins[seed], database), {seed}
        for chance in tuning.ROUND_CHANCES:
            taken = {seed} | {number for number, hit in hits.items() if hit.evalue <= chance}
            hits = _hits(_alignment(members.id, proteins, seed, hits, taken), database)
        taken |= {number for number, hit in hits.items() if hit.evalue <= tuning.ROUND_CHANCES[-1]}
        parts.append((seed, hits, taken))
        left = [number for number in left if number not in taken]
    for number in left:
        min(parts, key=lambda part: part[1][number].log_evalue if number in part[1] else math.inf)[2].add(
            number
        )
    return [_alignment(members.id, proteins, *part) for part in parts]


def _on_typical_row(msa: Msa) -> Msa:
    """The columns become those of the row that best fits the well-filled ones."""
    filled = msa.codes != GAP
    fits = np.where(filled.any(axis=1), (filled * (filled.mean(axis=0) - 0.5)).sum(axis=1), -np.inf)
    return msa.with_master(int(fits.argmax())).on_master_columns()


def _hits(query: Protein | Msa, database: Database) -> dict[int, Hit]:
    """Each E-value is the chance in that member alone."""
    options = Options(evalue=10, database_sequences=1, seeding="none", threads=1)
    return {hit.index: hit for hit in search_once(start_profile(query, options), database, options)}


def _best_seed(proteins: Sequence[Protein]) -> int:
    """Of the members of typical length, the one that finds the most of the others."""
    lengths = np.log([len(protein) for protein in proteins])
    tried = np.argsort(np.abs(lengths - np.median(lengths)).round(6), kind="stable")[: tuning.SEEDS_TRIED]
    database = Database.from_records(proteins[:: -(-len(proteins) // tuning.MOST_ROWS)])

    def worth(number: int) -> float:
        leads = [-hit.log_evalue - _NOTICED for hit in _hits(proteins[number], database).values()]
        return round(float(np.clip(leads, 0, _SURE).sum()), 2)

    return max(tried.tolist(), key=worth)


def _alignment(
    name: str, proteins: Sequence[Protein], seed: int, hits: dict[int, Hit], taken: set[int]
) -> Msa:
    numbers, master = [number for number in hits if number in taken and number != seed], proteins[seed]
    rows = (_row(proteins[number].residues, hits[number].alignment, len(master)) for number in numbers)
    return Msa(name, tuple(proteins[number].id for number in [seed, *numbers]), (master.residues, *rows))


def _row(residues: str, domain: Alignment, width: int) -> str:
    """The flanks are insertions, since the windows near the ends reach into them."""
    pairs = zip(domain.query_row, domain.target_row, strict=True)
    aligned = "".join(theirs.lower() if ours == "-" else theirs for ours, theirs in pairs)
    before, after = residues[: domain.target_start].lower(), residues[domain.target_end :].lower()
    return before + "-" * domain.query_start + aligned + "-" * (width - domain.query_end) + after
