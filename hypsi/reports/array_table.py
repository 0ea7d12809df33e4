"""BLAST's twelve columns, straight from a search's arrays, since making each hit an object is slow."""

import math

import numpy as np

from hypsi.align.steps import count_letters
from hypsi.core.alphabet import encode
from hypsi.core.sequence import split_header
from hypsi.core.targets import header_of
from hypsi.engine import Hits
from hypsi.io.text import one_word
from hypsi.reports.evalue_text import machine_evalue

_FIELDS = ["steps", "query_start", "query_end", "target_start", "target_end", "score"]
# This many hits are in Python's own types at a time.
_BATCH = 4096


def standard_table(hits: Hits) -> str:
    """The same text as `table_text` gives with STANDARD_COLUMNS."""
    return "".join(_lines(hits.where(slice(at, at + _BATCH))) for at in range(0, len(hits), _BATCH))


def _lines(hits: Hits) -> str:
    (owners, numbers), query = hits.domain_numbers(), one_word(hits.profile.id)
    names = [
        one_word(split_header(header_of(hits.targets, place))[0]) for place in hits.table["place"].tolist()
    ]
    paths, counts = hits.paths(owners, numbers), np.empty((len(numbers), 3), np.int64)
    count_letters(paths, encode(hits.profile.sequence), counts)
    columns = owners, counts, paths.records[_FIELDS], hits.domain_log_evalues[numbers]
    return "".join(
        f"{query}\t{names[owner]}\t{100 * same / length:.3f}\t{length}\t{other}\t{gaps}\t"
        f"{left + 1}\t{right}\t{start + 1}\t{end}\t{machine_evalue(log_evalue)}\t{score / math.log(2):.1f}\n"
        for owner, (same, other, gaps), (length, left, right, start, end, score), log_evalue in zip(
            *(column.tolist() for column in columns), strict=True
        )
    )
