"""Arrays with a number for each sequence."""

import tempfile

import numpy as np

from hypsi.io.spool import no_room

_MEMORY_BYTES = 64 << 20
_ZEROS = 1 << 20


def scratch_array(count: int) -> np.ndarray:
    """Zeros of int64, in a mapped temporary file if there are many."""
    if 8 * count <= _MEMORY_BYTES:
        return np.zeros(count, np.int64)
    try:
        with tempfile.TemporaryFile(prefix="hypsi-") as file:
            # Writing them shows a full disk now. In a mapping it would end the process.
            file.writelines(bytes(_ZEROS) for _ in range(-(-8 * count // _ZEROS)))
            file.flush()
            return np.memmap(file, np.int64, "r+", shape=(count,)).view(np.ndarray)
    except OSError as error:
        raise no_room(error) from error
