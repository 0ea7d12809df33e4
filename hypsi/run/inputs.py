"""What a resumed run compares of its inputs."""

import hashlib
import os
from collections.abc import Iterable
from pathlib import Path

from hypsi.core.cache import user_cache
from hypsi.db.files import OpenFile, state_of

# A larger file is known by its size and times, since reading it would delay every batch.
_READ_BYTES = 64 << 20


def digest_of_files(paths: Iterable[str]) -> str:
    """It changes if any of the files has. Their order and their folders do not matter."""
    states, cache = [], user_cache()
    for path in set(map(os.path.realpath, filter(os.path.isfile, paths))):
        if cache is not None and Path(path).is_relative_to(cache.resolve()):
            continue  # One run may fill the cache, and the next read it.
        is_large = os.path.getsize(path) > _READ_BYTES
        states.append(
            repr((os.path.basename(path), state_of(path) if is_large else OpenFile(path).checksum()))
        )
    return hashlib.blake2b(ascii(sorted(states)).encode(), digest_size=16).hexdigest()
