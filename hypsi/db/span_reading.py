"""Many short reads of a file in one call. From Python, threads would wait for each other at every read."""

import numpy as np
from numba import types

from hypsi.simd.jit import kernel

_pread = types.ExternalFunction("pread", types.intp(types.intc, types.uintp, types.uintp, types.int64))


@kernel
def read_spans(descriptor: int, starts: np.ndarray, sizes: np.ndarray, data: np.ndarray) -> bool:
    """Puts the spans end to end in `data`. False if a read fails or the file ends."""
    number, done = 0, 0
    while number < len(starts):
        start, size = starts[number], 0
        while number < len(starts) and starts[number] == start + size:
            size, number = size + sizes[number], number + 1
        while size:
            count = _pread(np.int32(descriptor), data.ctypes.data + np.uintp(done), np.uintp(size), start)
            if count <= 0:
                return False
            start, size, done = start + count, size - count, done + count
    return True
