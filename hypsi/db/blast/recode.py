"""BLAST's letter codes as hypsi's."""

import numpy as np

from hypsi.core.alphabet import CODE_TABLE
from hypsi.db.blast.letters import NCBI_LETTERS
from hypsi.simd.jit import kernel
from hypsi.simd.letters import recoder
from hypsi.simd.target import VECTOR_BYTES

_recode = recoder(NCBI_LETTERS.replace(b"*", b"X").translate(CODE_TABLE), 0)
_STOP = NCBI_LETTERS.index(b"*")


@kernel
def recode_sequences(raw: np.ndarray, starts: np.ndarray, lengths: np.ndarray, codes: np.ndarray) -> bool:
    """Puts the sequences end to end in `codes`, and takes final stops off `lengths`. False for damage."""
    place = 0
    for n in range(len(starts)):
        start, length = starts[n], lengths[n]
        if raw[start + length]:
            return False
        while length and raw[start + length - 1] == _STOP:
            length -= 1
        for done in range(0, length, VECTOR_BYTES):
            if _recode(raw, start + done, codes, place + done) < min(VECTOR_BYTES, length - done):
                return False
        lengths[n] = length
        place += length
    return True
