"""One sequence's embedding as bytes: the sequence's key, the three arrays, and a checksum."""

import hashlib
import zlib

import numpy as np

from hypsi.embeddings.embedding import Embedding
from hypsi.embeddings.layout import CALIBRATION_VALUES, CODE_BYTES, REGION_BYTES, region_count

KEY_BYTES, _CHECKSUM_BYTES = 16, 4
_TYPES = ("u1", "i1", "<f4")


def key_of(codes: np.ndarray) -> bytes:
    """Identifies a sequence by its residues' codes, whatever its name."""
    return hashlib.blake2b(codes.tobytes(), digest_size=KEY_BYTES).digest()


def _sizes(length: int) -> list[int]:
    regions = int(region_count(length)) * REGION_BYTES
    return [KEY_BYTES, length * CODE_BYTES, regions, 4 * CALIBRATION_VALUES, _CHECKSUM_BYTES]


def record_of(key: bytes, embedding: Embedding) -> bytes:
    body = key + b"".join(array.astype(kind).tobytes() for array, kind in zip(embedding, _TYPES, strict=True))
    return body + zlib.crc32(body).to_bytes(_CHECKSUM_BYTES, "little")


def record_size(length: int) -> int:
    return sum(_sizes(length))


def embedding_in(record: bytes, key: bytes, length: int) -> Embedding | None:
    """None if the record is cut short, damaged, or another sequence's."""
    body, checksum = record[:-_CHECKSUM_BYTES], int.from_bytes(record[-_CHECKSUM_BYTES:], "little")
    if len(record) != record_size(length) or not record.startswith(key) or zlib.crc32(body) != checksum:
        return None
    parts = np.split(np.frombuffer(record, np.uint8).copy(), np.cumsum(_sizes(length))[:-1])[1:-1]
    codes, regions, calibration = (part.view(kind) for part, kind in zip(parts, _TYPES, strict=True))
    return Embedding(codes.reshape(-1, CODE_BYTES), regions.reshape(-1, REGION_BYTES), calibration)
