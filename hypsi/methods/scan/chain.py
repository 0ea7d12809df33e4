"""From the families found in one protein to its domain architecture."""

import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import replace

from hypsi.align.chain import (
    CIRCULAR_PERMUTATION,
    best_chain,
    family_flags,
    permutation_strength,
    same_stretch,
    seam,
)
from hypsi.core.hits import Alignment, Hit, with_domains_up_to
from hypsi.core.sequence import Protein
from hypsi.methods.scan.result import Call, ScanResult


def describe(
    protein: Protein, found: Iterable[Hit], max_hits: int | None = None, evalue: float = math.inf
) -> ScanResult:
    """`max_hits` cuts only the list of families: the chain and the margins come from all of them.

    A family beyond `evalue` can only be a runner-up.
    """
    rivals = sorted(found, key=lambda family: (family.log_evalue, family.index))
    limit = math.log(evalue)
    families = [with_domains_up_to(family, limit) for family in rivals if family.log_evalue <= limit]
    # Two families may share a name, so the chain knows each by its place in the library.
    pieces = {
        replace(domain, query_id=str(family.index)): (family, domain)
        for family in families
        for domain in family.domains
    }
    chain = best_chain(list(pieces))
    by_family = defaultdict(list)
    for piece in chain:
        by_family[piece.query_id].append(piece)
    flags = {key: family_flags(own) for key, own in by_family.items()}
    calls = [replace(_call(*pieces[piece], rivals), flags=flags[piece.query_id]) for piece in chain]
    for number in range(1, len(calls)):
        before, after = calls[number - 1], calls[number]
        if before.end > after.start:
            at = seam(before.domain, after.domain)
            calls[number - 1 : number + 1] = replace(before, end=at), replace(after, start=at)
    permuted = [own for key, own in by_family.items() if CIRCULAR_PERMUTATION in flags[key]]
    return ScanResult(
        protein=protein,
        families=tuple(families[:max_hits]),
        best=_call(families[0], families[0].alignment, rivals) if families else None,
        chain=tuple(calls),
        permutation_strength=max(map(permutation_strength, permuted)) / math.log(2) if permuted else None,
    )


def _call(family: Hit, domain: Alignment, families: Sequence[Hit]) -> Call:
    rivals = (
        (other, piece)
        for other in families
        if other.index != family.index
        for piece in other.domains
        if same_stretch(domain, piece)
    )
    runner_up, piece = max(rivals, key=lambda rival: rival[1].score, default=(None, None))
    return Call(
        family=family,
        domain=domain,
        start=domain.target_start,
        end=domain.target_end,
        runner_up=runner_up,
        margin=None if piece is None else domain.bit_score - piece.bit_score,
    )
