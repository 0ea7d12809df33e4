"""Scores and alignments of single domains, from the cell where each ends."""

from typing import NamedTuple

import numpy as np

from hypsi.align.posterior import forward_in_band, most_accurate_path
from hypsi.align.xdrop import Band, tables_of
from hypsi.core import tuning
from hypsi.core.alphabet import encode
from hypsi.core.hits import Alignment
from hypsi.profile.model import Profile

# An alignment may end this many residues to either side of the best end.
_END_SLACK = 24


class Path(NamedTuple):
    """Where an alignment lies and how it reads, before it has a score and names."""

    query: range
    target: range
    rows: tuple[str, str, str]
    posteriors: bytes
    core: range

    def alignment(self, query_id: str, target_id: str, score: float, log_evalue: float) -> Alignment:
        return Alignment(
            query_id=query_id,
            target_id=target_id,
            query_start=self.query.start,
            query_end=self.query.stop,
            target_start=self.target.start,
            target_end=self.target.stop,
            query_row=self.rows[0],
            target_row=self.rows[1],
            midline=self.rows[2],
            posteriors=self.posteriors,
            score=score,
            log_evalue=log_evalue,
            _core=self.core,
        )


class Decoder:
    """Threads may share it. Each passes a `Band` of its own."""

    def __init__(self, profile: Profile, negligible: float = tuning.NEGLIGIBLE_POSTERIOR) -> None:
        self._negligible = negligible
        self._forward, self._backward = tables_of(profile), tables_of(profile, mirrored=True)
        self._query = encode(profile.sequence)

    def decode(
        self, band: Band, codes: np.ndarray, null: np.ndarray, span: range, end: tuple[int, int], drop: float
    ) -> tuple[float, Path | None]:
        """The domain inside `span` of the target that ends near `end`, a column and a position."""
        column, position = end
        beyond = min(_END_SLACK, span.stop - 1 - position)
        last, mirrored = position + beyond, len(self._query) - 1 - (column + beyond)
        positions = range(last, span.start - 1, -1)
        best, total, count = band.extend(self._backward, codes, null, positions, mirrored, drop, _END_SLACK)
        space = (band.state, band.row_weights, band.rows, band.scales, band.cells)
        score, likeliest, *core = forward_in_band(
            *self._forward,
            codes,
            null,
            last,
            count,
            2 * _END_SLACK + 1,
            best,
            total,
            self._negligible,
            tuning.CORE_MARGIN,
            *space,
        )

        text = np.empty((4, count + len(self._query)), np.uint8)
        steps = np.empty(len(band.cells), np.uint8)
        threshold = tuning.POSTERIOR_THRESHOLD * min(likeliest, 1.0)
        arrays = (band.state, band.rows, band.cells, steps, text)
        length, *ends = most_accurate_path(
            self._forward.weights, self._query, codes, last, count, threshold, *arrays
        )
        if not length:
            return score, None
        rows = text[:, -length:].tobytes()
        letters = rows[: 3 * length].decode()
        shown = (letters[:length], letters[length : 2 * length], letters[2 * length :])
        return score, Path(range(*ends[:2]), range(*ends[2:]), shown, rows[3 * length :], range(*core))
