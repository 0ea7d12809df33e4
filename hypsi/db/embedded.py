"""The embeddings in a packed database. Sequences are known by their numbers, as in `attachments.py`."""

from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np

from hypsi.core.errors import InputError
from hypsi.core.targets import Targets, arrays_of
from hypsi.db.attachments import Attachment, Draft, attachment_names
from hypsi.db.database import packed_of
from hypsi.db.packed import PackedStore
from hypsi.embeddings.embedding import Embedding, Embeddings
from hypsi.embeddings.head import shipped_head
from hypsi.embeddings.layout import CALIBRATION_VALUES, CODE_BYTES, REGION_BYTES, region_count

_CODES, _REGIONS, _CALIBRATION = "embeddings", "embedding regions", "embedding calibration"


class Outline(NamedTuple):
    """All of some sequences' embeddings but their codes, which is what the filter reads."""

    lengths: np.ndarray
    regions: np.ndarray
    calibration: np.ndarray


class StoredEmbeddings:
    """`packed` maps between these numbers and the database's positions."""

    def __init__(self, packed: PackedStore) -> None:
        self.packed = packed
        self._codes, self._regions, self._calibration = (
            Attachment(packed, name) for name in (_CODES, _REGIONS, _CALIBRATION)
        )
        self.count, found, wanted = len(self._codes), self._codes.metadata, _makers()
        if any(found.get(name) != wanted[name] for name in ("weights", "head")):
            made, usable = (f"{each.get('model')} with head {each.get('head')}" for each in (found, wanted))
            cause = f"its embeddings come from {made}, but this version of hypsi uses {usable}"
            raise InputError(f"{cause}; make it again with makedb --embeddings", packed.name)

    def part(self, first: int, last: int) -> Outline:
        lengths = np.diff(self._codes.offsets(first, last))
        return Outline(lengths, self._regions.rows(first, last), self._calibration.rows(first, last))

    def take(self, numbers: np.ndarray) -> Embeddings:
        codes, regions = (each.rows_and_offsets_of(numbers) for each in (self._codes, self._regions))
        return Embeddings(*codes, *regions, self._calibration.rows_of(numbers))


def embeddings_of(targets: Targets) -> StoredEmbeddings | None:
    """None if the database has none. Those of another model or head are refused."""
    packed = packed_of(targets)
    return StoredEmbeddings(packed) if packed and _CODES in attachment_names(packed) else None


def write_embeddings(draft: Draft, embeddings: Callable[[], Iterable[Embedding]]) -> None:
    """`embeddings` gives those of `draft.targets` in order. It is called once for each attachment."""
    counts = region_count(np.diff(arrays_of(draft.targets)[1]))
    codes, regions = (each.codes for each in embeddings()), (each.regions for each in embeddings())
    draft.add(_CODES, codes, per="residue", dtype="u1", width=CODE_BYTES, metadata=_makers())
    draft.add(_REGIONS, regions, per=counts, dtype="i1", width=REGION_BYTES)
    values = (each.calibration for each in embeddings())
    draft.add(_CALIBRATION, values, per="sequence", dtype="f4", width=CALIBRATION_VALUES)


def _makers() -> dict[str, str]:
    head = shipped_head()
    return {"model": head.model, "weights": head.weights, "head": head.digest}
