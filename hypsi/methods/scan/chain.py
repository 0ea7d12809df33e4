"""From the families found in one protein to its domain architecture."""

import itertools
import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import cast

from hypsi.align.chain import (
    CIRCULAR_PERMUTATION,
    SIGNIFICANT_EVALUE,
    best_chain,
    family_flags,
    permutation_strength,
    seam,
)
from hypsi.core.hits import Alignment, with_domains_up_to
from hypsi.core.sequence import Protein
from hypsi.methods.scan.clans import Domain, clan_winners, compete, is_nested
from hypsi.methods.scan.result import (
    BELOW_CUTOFF,
    CLAN_OVERLAP,
    NESTED,
    SUM_ONLY,
    Call,
    FamilyHit,
    ScanResult,
)

# A domain that passes its cutoff is a domain whatever its E-value, so it must earn more than any step costs.
_PASSING_LOG_EVALUE = math.log(SIGNIFICANT_EVALUE) - 7


def describe(
    protein: Protein, found: Iterable[FamilyHit], max_hits: int | None = None, evalue: float = math.inf
) -> ScanResult:
    """`max_hits` cuts only the list of families: the chain and the margins come from all of them.

    A family beyond `evalue` can only be a runner-up, unless it passes its cutoff.
    """
    rivals = sorted(found, key=lambda family: (not family.passes_cutoff, family.log_evalue, family.index))
    limit = math.log(evalue)
    families = [
        family if family.passes_cutoff else cast(FamilyHit, with_domains_up_to(family, limit))
        for family in rivals
        if family.passes_cutoff or family.log_evalue <= limit
    ]
    families, domains = _after_clan_rule(families)
    calls: list[Call] = []
    strengths: list[float] = []
    for layer, is_inner in _layers(domains):
        # What lies below the cutoff only fills the stretches that the rest leaves free.
        taken = [Domain(call.family, call.domain) for call in calls if call.family.passes_cutoff]
        free = [
            domain
            for domain in layer
            if domain.family.passes_cutoff or not any(compete(domain, other) for other in taken)
        ]
        chained, strength = _chained(free, rivals, (NESTED,) * is_inner)
        calls, strengths = calls + chained, strengths + strength
    calls.sort(key=lambda call: call.start)
    best = next((family for family in families if CLAN_OVERLAP not in family.flags), None)
    return ScanResult(
        protein=protein,
        families=tuple(families[:max_hits]),
        best=_call(Domain(best, best.alignment), rivals) if best else None,
        chain=tuple(_parted(calls)),
        permutation_strength=max(strengths) / math.log(2) if strengths else None,
    )


def _after_clan_rule(families: list[FamilyHit]) -> tuple[list[FamilyHit], list[Domain]]:
    """The families with the losers flagged, and the domains that may enter the chain."""
    domains = clan_winners([Domain(family, each) for family in families for each in family.domains])
    winners = {domain.family.index for domain in domains}
    flagged = [f if f.index in winners else replace(f, flags=(*f.flags, CLAN_OVERLAP)) for f in families]
    return flagged, [domain for domain in domains if SUM_ONLY not in domain.family.flags]


def _layers(domains: list[Domain]) -> list[tuple[list[Domain], bool]]:
    """The domains that compete for one chain, and whether they are nested. Passing ones come first."""
    hosts = [domain for domain in domains if domain.family.curation.nested]
    layers = defaultdict(list)
    for domain in domains:
        layers[not domain.family.passes_cutoff, any(is_nested(domain, host) for host in hosts)].append(domain)
    return [(layers[key], key[1]) for key in sorted(layers)]


def _chained(
    domains: list[Domain], rivals: Sequence[FamilyHit], flags: tuple[str, ...]
) -> tuple[list[Call], list[float]]:
    """The best chain of these domains, and the strength in nats of each circular permutation in it."""
    pieces = {_piece(domain): domain for domain in domains}
    chain = best_chain(list(pieces))
    by_family = defaultdict(list)
    for piece in chain:
        by_family[piece.query_id].append(piece)
    orders = {key: family_flags(own) for key, own in by_family.items()}
    calls = []
    for piece in chain:
        call = _call(pieces[piece], rivals)
        calls.append(replace(call, flags=(*orders[piece.query_id], *flags, *call.flags)))
    permuted = (own for key, own in by_family.items() if CIRCULAR_PERMUTATION in orders[key])
    return calls, list(map(permutation_strength, permuted))


def _piece(domain: Domain) -> Alignment:
    """Two families may share a name, so the chain knows each by its place in the library."""
    family, alignment = domain
    log_evalue = alignment.log_evalue
    if family.passes_cutoff:
        log_evalue = _PASSING_LOG_EVALUE + min(log_evalue, 0)
    return replace(alignment, query_id=str(family.index), log_evalue=log_evalue)


def _parted(calls: list[Call]) -> list[Call]:
    """Neighbours whose ends overlap get a border between them. Nested domains have their own neighbours."""
    for is_inner in (False, True):
        numbers = [number for number, call in enumerate(calls) if (NESTED in call.flags) == is_inner]
        for first, second in itertools.pairwise(numbers):
            before, after = calls[first], calls[second]
            if before.end > after.start:
                at = seam(before.domain, after.domain)
                calls[first], calls[second] = replace(before, end=at), replace(after, start=at)
    return calls


def _call(domain: Domain, families: Sequence[FamilyHit]) -> Call:
    """HMMER's bits and hypsi's differ, so a margin is only taken between scores of one kind."""
    family, alignment = domain
    alike = (other for other in families if other.passes_cutoff == family.passes_cutoff)
    others = (Domain(other, each) for other in alike for each in other.domains)
    rivals = (other for other in others if compete(domain, other))
    runner_up = max(rivals, key=lambda rival: rival.alignment.score, default=None)
    return Call(
        family=family,
        domain=alignment,
        start=alignment.target_start,
        end=alignment.target_end,
        runner_up=None if runner_up is None else runner_up.family,
        margin=None if runner_up is None else alignment.bit_score - runner_up.alignment.bit_score,
        flags=(BELOW_CUTOFF,) * (BELOW_CUTOFF in family.flags),
    )
