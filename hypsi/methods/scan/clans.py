"""Pfam's two rules for domains that overlap: a clan has one name a stretch, and some domains may nest."""

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

from hypsi.align.chain import same_stretch
from hypsi.core.hits import Alignment
from hypsi.methods.scan.library import unversioned
from hypsi.methods.scan.result import FamilyHit


class Domain(NamedTuple):
    family: FamilyHit
    alignment: Alignment


def may_lie_inside(inner: FamilyHit, outer: FamilyHit) -> bool:
    """Pfam's table names a nested family, and its alignments give the accession."""
    names = (inner.id, unversioned(inner.accession))
    return any(listed in names or unversioned(listed) == names[1] for listed in outer.curation.nested)


def is_nested(inner: Domain, outer: Domain) -> bool:
    """Whether the one lies between the ends of the other, and Pfam allows that."""
    middle = (inner.alignment.target_start + inner.alignment.target_end) / 2
    return (
        may_lie_inside(inner.family, outer.family)
        and inner.family.index != outer.family.index
        and outer.alignment.target_start < middle < outer.alignment.target_end
    )


def clan_winners(domains: Sequence[Domain]) -> list[Domain]:
    """The domains, in their order, without those that share a stretch with a better family of their clan."""
    kept: dict[str, list[Domain]] = defaultdict(list)
    lost = set()
    for number in sorted(range(len(domains)), key=lambda number: _rank(domains[number])):
        domain = domains[number]
        if not domain.family.clan:
            continue
        if any(compete(domain, better) for better in kept[domain.family.clan]):
            lost.add(number)
        else:
            kept[domain.family.clan].append(domain)
    return [domain for number, domain in enumerate(domains) if number not in lost]


def _rank(domain: Domain) -> tuple[bool, float]:
    return not domain.family.passes_cutoff, domain.alignment.log_evalue


def compete(one: Domain, other: Domain) -> bool:
    """Whether two families claim the same stretch, and neither is nested in the other."""
    return (
        one.family.index != other.family.index
        and same_stretch(one.alignment, other.alignment)
        and not (is_nested(one, other) or is_nested(other, one))
    )
