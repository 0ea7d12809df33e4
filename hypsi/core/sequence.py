"""One protein sequence."""

from dataclasses import dataclass, field

import numpy as np

from hypsi.core.alphabet import encode
from hypsi.core.locus import Locus


@dataclass(frozen=True)
class Protein:
    """A named sequence of upper-case letters.

    `masked` holds spans (from 0, end excluded) that a query does not score. `locus` is the place of
    its gene, where the file states one.
    """

    id: str
    description: str
    residues: str
    masked: tuple[tuple[int, int], ...] = ()
    locus: Locus | None = field(default=None, kw_only=True, repr=False, compare=False)

    def __len__(self) -> int:
        return len(self.residues)

    @property
    def codes(self) -> np.ndarray:
        return encode(self.residues)


def split_header(header: str) -> tuple[str, str]:
    """The first word of a header, and the rest."""
    words = header.split(None, 1)
    return (words[0] if words else "", words[1].strip() if len(words) > 1 else "")
