"""Reading a profile's table of tails. It stands apart so that `--help` need not load the compiler."""

import math

import numpy as np

from hypsi.profile.annotations import TAIL_COUNTS, TAIL_LENGTHS
from hypsi.simd.jit import kernel

_LOG_LENGTHS = np.log(TAIL_LENGTHS)


@kernel
def follow_table(table: np.ndarray, lengths: np.ndarray, values: np.ndarray, to_score: bool) -> None:
    """In place. Past the table, counts grow as the length does, and fall at a slope of 1 with the score.

    So sure hits rank by their scores.
    """
    for n in range(len(values)):
        log_length, row = math.log(lengths[n]), 0
        while row < len(table) - 2 and log_length > _LOG_LENGTHS[row + 1]:
            row += 1
        share = min(max((log_length - _LOG_LENGTHS[row]) / (_LOG_LENGTHS[row + 1] - _LOG_LENGTHS[row]), 0), 1)
        x0 = y0 = 0.0
        for k in range(len(TAIL_COUNTS)):
            score = (
                table[row, k]
                + share * (table[row + 1, k] - table[row, k])
                + max(log_length - _LOG_LENGTHS[-1], 0)
            )
            x, y = (-TAIL_COUNTS[k], score) if to_score else (score, -TAIL_COUNTS[k])
            if values[n] < x or k == len(TAIL_COUNTS) - 1:
                values[n] = y + (values[n] - x) * ((y - y0) / (x - x0) if k and values[n] < x else 1.0)
                break
            x0, y0 = x, y
