"""The rows that a round's included hits give to the next profile."""

import itertools
import math
import re

import numpy as np

from hypsi.core import tuning
from hypsi.core.hits import Alignment, Hit
from hypsi.core.msa import Msa
from hypsi.profile.build import thinned

_GAP_RUN = re.compile("-+")


def recruited(seeds: Msa, included: list[Hit], evalue: float) -> Msa:
    """The seed rows, then the domains up to `evalue`, thinned as they come so that memory stays bounded."""
    msa, limit = seeds, math.log(evalue)
    domains = ((hit, domain) for hit in included for domain in hit.domains if domain.log_evalue <= limit)
    while batch := list(itertools.islice(domains, 2 * tuning.MOST_CELLS // seeds.width + 1)):
        headers, rows = zip(*(_row(hit, domain, seeds.width) for hit, domain in batch), strict=True)
        msa = thinned(Msa(msa.name, msa.headers + headers, msa.rows + rows))
    return msa


def _row(hit: Hit, domain: Alignment, width: int) -> tuple[str, str]:
    """A header and an A3M row."""
    first, last = _trusted(hit, domain, width)
    query, target = domain.query_row[first:last], domain.target_row[first:last]
    column = domain.query_start + first - domain.query_row.count("-", 0, first)
    position = domain.target_start + first - domain.target_row.count("-", 0, first)
    pieces, done = ["-" * column], 0
    for gap in _GAP_RUN.finditer(query):
        pieces += target[done : gap.start()], target[gap.start() : gap.end()].lower()
        done = gap.end()
    pieces += target[done:], "-" * (width - column - len(query) + query.count("-"))
    span = f"{position + 1}-{position + len(target) - target.count('-')}"
    return f"{hit.id}/{span} {hit.description}".strip(), "".join(pieces)


def _trusted(hit: Hit, domain: Alignment, width: int) -> tuple[int, int]:
    """The part of the alignment without the ends that chance could have added.

    Such an end would put a neighbouring domain into the profile, and later rounds would follow it.
    """
    core = domain._core or range(domain.target_start, domain.target_end)
    residues = np.flatnonzero(np.frombuffer(domain.target_row.encode(), np.uint8) != ord("-"))
    first, last = (
        int(residues[min(max(position - domain.target_start, 0), len(residues) - 1)])
        for position in (core.start, core.stop - 1)
    )
    before = min(domain.query_start, domain.target_start) + first
    after = min(width - domain.query_end, hit.length - domain.target_end) + len(domain) - last
    start = 0 if before < tuning.SAFE_OVERHANG else first
    stop = len(domain) if after < tuning.SAFE_OVERHANG else last + 1
    return start, stop
