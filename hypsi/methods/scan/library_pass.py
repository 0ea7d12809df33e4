"""One pass over a library, which a whole batch of proteins shares."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from hypsi.core.alphabet import encode
from hypsi.core.hits import Hit
from hypsi.core.progress import Progress
from hypsi.core.sequence import Protein
from hypsi.core.targets import Targets, arrays_of
from hypsi.core.threads import ordered_map, thread_plan
from hypsi.methods.scan.cutoffs import Cutoffs, CutoffScorer
from hypsi.methods.scan.library import FamilyBlock, Library
from hypsi.methods.scan.result import BELOW_CUTOFF, FamilyHit


def find_in_proteins(
    proteins: Sequence[Protein], library: Library, finder: Any, cutoffs: Cutoffs, progress: Progress
) -> list[list[FamilyHit]]:
    """The families of each protein.

    `finder.candidates` filters a block of families at once, and `finder.find` looks for one family in the
    proteins that passed. A family that no protein passes is never read.
    """
    letters, count = list(map(_scored_letters, proteins)), len(library)
    targets, everything = _as_targets(list(map(encode, letters))), np.arange(len(letters))
    scorer = CutoffScorer(letters, cutoffs.kind, count) if cutoffs.kind else None
    at_once, threads = thread_plan(count, finder.options.threads)

    def tasks() -> Iterator[tuple[FamilyBlock, int, np.ndarray]]:
        filtered = ordered_map(
            lambda block: finder.candidates(block, targets, count), library.blocks, at_once
        )
        for block, passed in zip(library.blocks, filtered, strict=True):
            for number in (
                range(block.count) if passed is None else np.flatnonzero(passed.any(axis=1)).tolist()
            ):
                yield block, number, everything if passed is None else np.flatnonzero(passed[number])

    def search(task: tuple[FamilyBlock, int, np.ndarray]) -> tuple[int, list[tuple[int, FamilyHit]]]:
        block, number, chosen = task
        member, hits = block.member(number), dict[int, Hit]()
        if scorer:
            passing = scorer.passing(member.family.profile(member.curation), chosen.tolist())
            hits |= {hit.index: hit for hit in passing}
        if not scorer or cutoffs.shows_below:
            for hit in finder.find(member.family, _some_of(targets, chosen), count, threads):
                marked = replace(hit, flags=(*hit.flags, BELOW_CUTOFF)) if scorer else hit
                hits.setdefault(int(chosen[hit.index]), marked)
        return member.number, [(n, library.hit_of(member, hit, proteins[n].id)) for n, hit in hits.items()]

    found: list[list[FamilyHit]] = [[] for _ in proteins]
    for done, hits in ordered_map(search, tasks(), at_once):
        for number, hit in hits:
            found[number].append(hit)
        progress.report((done + 1) / count)
    return found


def _as_targets(codes: Sequence[np.ndarray]) -> Targets:
    residues = np.concatenate(codes)
    residues.flags.writeable = False
    offsets = np.cumsum([0, *map(len, codes)], dtype=np.int64)
    return Targets("queries", residues, offsets, np.zeros(0, np.uint8), np.zeros_like(offsets))


def _some_of(proteins: Targets, numbers: np.ndarray) -> Targets:
    """The proteins with these rising numbers."""
    if len(numbers) == len(proteins):
        return proteins
    residues, offsets = arrays_of(proteins)
    spans = zip(offsets[numbers].tolist(), offsets[numbers + 1].tolist(), strict=True)
    return _as_targets([residues[start:end] for start, end in spans])


def _scored_letters(protein: Protein) -> str:
    letters = bytearray(protein.residues.encode())
    for start, end in protein.masked:
        letters[start:end] = b"X" * (end - start)
    return letters.decode()
