"""The rows that a round's included hits give to the next profile."""

import itertools

from hypsi.core import tuning
from hypsi.core.msa import Msa
from hypsi.methods.iterate.hits import Hits
from hypsi.profile.build import thinned


def recruited(seeds: Msa, included: Hits) -> Msa:
    """The seed rows, then the included domains, thinned as they come so that memory stays bounded."""
    msa, domains = seeds, included.rows(trusted=True)
    while batch := list(itertools.islice(domains, 2 * tuning.MOST_CELLS // seeds.width + 1)):
        headers, rows = zip(*batch, strict=True)
        msa = thinned(Msa(msa.name, msa.headers + headers, msa.rows + rows))
    return msa
