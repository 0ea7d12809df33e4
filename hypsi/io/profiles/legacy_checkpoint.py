"""blastpgp's binary checkpoints: an int32 length, the query's letters, then 20 doubles a position.

The file has the byte order of the machine that wrote it, and its doubles are in the order of AMINO_ACIDS.
"""

import re
import struct

import numpy as np

from hypsi.core.errors import InputError
from hypsi.io.profiles.imported import check_column_count, profile_without_transitions
from hypsi.profile.model import Profile

_LETTERS = re.compile(rb"[A-Z*-]*")
_POSITION_SIZE = 1 + 20 * 8
# With this many letters after a binary number, the file is a checkpoint even if that number is wrong.
_CONVINCING_LETTERS = 16


def _stated_length(head: bytes) -> tuple[int, str]:
    """The length and the byte order. The smaller reading is the right one for any real query."""
    return min((struct.unpack_from(f"{order}I", head)[0], order) for order in "<>")


def is_legacy_checkpoint(head: bytes) -> bool:
    if len(head) < 5 or all(byte in b"\t\n\r" or 32 <= byte < 127 for byte in head[:4]):
        return False
    letters = _LETTERS.match(head, 4)
    count = len(letters[0]) if letters else 0
    if b"\0" in head[:4]:
        return count >= max(1, min(_stated_length(head)[0], _CONVINCING_LETTERS))
    # Text may start with a byte-order mark or an accent, but it has no NUL or control bytes later on.
    return (
        count >= _CONVINCING_LETTERS and len(re.findall(rb"[\x00-\x08]", head[4 + count : 804 + count])) > 4
    )


def read_legacy_checkpoint(data: bytes, name: str) -> Profile:
    length, order = _stated_length(data)
    for other in "<>":
        if 4 + struct.unpack_from(f"{other}I", data)[0] * _POSITION_SIZE == len(data):
            length, order = (len(data) - 4) // _POSITION_SIZE, other
    if len(data) != 4 + length * _POSITION_SIZE:
        sizes = f"{length:,} positions take {4 + length * _POSITION_SIZE:,} bytes, but it has {len(data):,}"
        raise InputError(f"damaged blastpgp checkpoint: {sizes}", name)
    check_column_count(length, name)
    letters = data[4 : 4 + length]
    if not _LETTERS.fullmatch(letters):
        raise InputError("damaged blastpgp checkpoint: its query holds a byte that is no letter", name)
    values = np.frombuffer(data, f"{order}f8", offset=4 + length).reshape(length, 20)
    return profile_without_transitions("", letters.decode(), values, name)
