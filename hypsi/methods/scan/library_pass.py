"""One pass over a library, which a whole batch of proteins shares."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from hypsi.core.alphabet import encode
from hypsi.core.hits import Hit
from hypsi.core.progress import Progress
from hypsi.core.sequence import Protein
from hypsi.core.targets import Targets
from hypsi.core.threads import ordered_map, thread_plan
from hypsi.methods.scan.cutoffs import Cutoffs, CutoffScorer
from hypsi.methods.scan.library import Library, Member
from hypsi.methods.scan.result import BELOW_CUTOFF, FamilyHit


def find_in_proteins(
    proteins: Sequence[Protein], library: Library, finder: Any, cutoffs: Cutoffs, progress: Progress
) -> list[list[FamilyHit]]:
    """The families of each protein. `finder.find` looks for one family in the proteins that it is given."""
    letters, count = list(map(_scored_letters, proteins)), len(library)
    targets = _as_targets(letters)
    scorer = cutoffs.kind and CutoffScorer(letters, cutoffs.kind, count)
    at_once, threads = thread_plan(count, finder.options.threads)

    def search(member: Member) -> list[tuple[int, FamilyHit]]:
        hits: list[Hit] = []
        if scorer:
            hits += scorer.passing(
                replace(member.family.model, curation=member.curation), range(len(letters))
            )
        if not scorer or cutoffs.shows_below:
            passed, flags = {hit.index for hit in hits}, (BELOW_CUTOFF,) * bool(scorer)
            own = finder.find(member.family, targets, count, threads)
            hits += [replace(hit, flags=hit.flags + flags) for hit in own if hit.index not in passed]
        return [(hit.index, library.hit_of(member, hit, proteins[hit.index].id)) for hit in hits]

    found: list[list[FamilyHit]] = [[] for _ in proteins]
    for done, hits in enumerate(ordered_map(search, library, at_once), 1):
        for number, hit in hits:
            found[number].append(hit)
        progress.report(done / count)
    return found


def _as_targets(letters: Sequence[str]) -> Targets:
    residues = encode("".join(letters))
    residues.flags.writeable = False
    offsets = np.cumsum([0, *map(len, letters)], dtype=np.int64)
    return Targets("queries", residues, offsets, np.zeros(0, np.uint8), np.zeros_like(offsets))


def _scored_letters(protein: Protein) -> str:
    letters = bytearray(protein.residues.encode())
    for start, end in protein.masked:
        letters[start:end] = b"X" * (end - start)
    return letters.decode()
