"""Matrix products for the networks. BLAS would round differently with each processor and thread count."""

import numpy as np

from hypsi.simd.jit import kernel, read_only
from hypsi.simd.rows import fma, like, load, store
from hypsi.simd.target import FLOAT_LANES
from hypsi.simd.vector import aligned_zeros, pointer

# A matrix's columns lie in panels of this many: panels by rows by PANEL, in float32.
PANEL = 32
# Six rows of two vectors fill twelve of AVX2's sixteen registers.
_ROWS, _LANES = 6, 2 * FLOAT_LANES


def to_panels(matrix: np.ndarray) -> np.ndarray:
    """Zeros fill the last panel."""
    padded = np.pad(matrix, ((0, 0), (0, -matrix.shape[1] % PANEL)))
    panels = aligned_zeros((padded.shape[1] // PANEL, len(matrix), PANEL), np.float32)
    panels[:] = padded.reshape(len(matrix), -1, PANEL).swapaxes(0, 1)
    return panels


def from_panels(panels: np.ndarray, columns: int) -> np.ndarray:
    return np.ascontiguousarray(panels.swapaxes(0, 1).reshape(panels.shape[1], -1)[:, :columns])


def product(left: np.ndarray, panels: np.ndarray, start: np.ndarray | float = 0.0) -> np.ndarray:
    """start + left @ panels, in panels. Each sum runs in one order."""
    sums = np.empty((len(panels), len(left), PANEL), np.float32)
    sums[:] = start
    left, panels = (read_only(np.ascontiguousarray(each, np.float32)) for each in (left, panels))
    _add_product(left, panels, sums)
    return sums


@kernel
def _add_product(left: np.ndarray, panels: np.ndarray, sums: np.ndarray) -> None:
    count, depth = left.shape
    for number in range(len(panels)):
        for n0 in range(0, count, _ROWS):
            # Past the last row, that row is done again.
            n1, n2, n3 = min(n0 + 1, count - 1), min(n0 + 2, count - 1), min(n0 + 3, count - 1)
            n4, n5 = min(n0 + 4, count - 1), min(n0 + 5, count - 1)
            x0, x1, x2 = pointer(left, n0 * depth), pointer(left, n1 * depth), pointer(left, n2 * depth)
            x3, x4, x5 = pointer(left, n3 * depth), pointer(left, n4 * depth), pointer(left, n5 * depth)
            for lane in range(0, PANEL, _LANES):
                right = pointer(panels, number * depth * PANEL + lane)
                out = pointer(sums, number * count * PANEL + lane)
                a, b = load(out, n0 * PANEL, _LANES), load(out, n1 * PANEL, _LANES)
                c, d = load(out, n2 * PANEL, _LANES), load(out, n3 * PANEL, _LANES)
                e, f = load(out, n4 * PANEL, _LANES), load(out, n5 * PANEL, _LANES)
                for k in range(depth):
                    row = load(right, k * PANEL, _LANES)
                    a, b = fma(like(row, x0[k]), row, a), fma(like(row, x1[k]), row, b)
                    c, d = fma(like(row, x2[k]), row, c), fma(like(row, x3[k]), row, d)
                    e, f = fma(like(row, x4[k]), row, e), fma(like(row, x5[k]), row, f)
                for n, row in ((n0, a), (n1, b), (n2, c), (n3, d), (n4, e), (n5, f)):
                    store(out, n * PANEL, row)
