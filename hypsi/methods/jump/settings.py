"""The settings of jumping alignment, with their defaults. Nothing here loads a kernel."""

import math
from dataclasses import dataclass, replace

from hypsi.align.jump_model import RowModel, Scoring, row_model, spread_rows
from hypsi.core.errors import InputError, OptionError
from hypsi.core.msa import Msa
from hypsi.core.options import DEFAULT_MATRIX, Options
from hypsi.core.sequence import Protein
from hypsi.profile.matrix import load_matrix
from hypsi.profile.model import Profile

# In the units of the default matrix. The gap costs are BLAST's. The jump cost is that of Spang and others
# (2000); on the tuning half of benchmarks/jumping.py, none of 15, 30 and infinity did better.
JUMP_GAP_OPEN = 11.0
JUMP_GAP_EXTEND = 1.0
JUMP_COST = 22.0
# Time grows with the rows. At this depth a search of Swiss-Prot takes a minute or two of one core.
MAX_ROWS = 32


@dataclass(frozen=True, kw_only=True)
class JumpSettings:
    """What `Options` lacks for jumping. A cost left at None keeps its default in nats, in any matrix."""

    jump_cost: float | None = None
    max_rows: int = MAX_ROWS

    def __post_init__(self) -> None:
        if self.jump_cost is not None and not 0 <= self.jump_cost <= math.inf:
            raise OptionError("jump-cost must be at least 0, or inf")
        if self.max_rows < 1:
            raise OptionError("max-rows must be a whole number, at least 1")

    def scoring(self, options: Options) -> Scoring:
        matrix = load_matrix(options.matrix or DEFAULT_MATRIX)
        units = load_matrix(DEFAULT_MATRIX).scale / matrix.scale

        def cost(given: float | None, default: float) -> float:
            if given is not None:
                return float(given)
            # Whole costs keep a matrix of whole scores on the fastest kernel.
            return float(max(1, round(default * units))) if matrix_is_whole else default * units

        matrix_is_whole = (matrix.scores % 1 == 0).all()
        gap_costs = cost(options.gap_open, JUMP_GAP_OPEN), cost(options.gap_extend, JUMP_GAP_EXTEND)
        return Scoring(matrix, *gap_costs, cost(self.jump_cost, JUMP_COST))

    def model(self, msa: Msa, scoring: Scoring) -> RowModel:
        return row_model(msa, spread_rows(msa.codes, self.max_rows), scoring)


def rows_of(family: Protein | Msa | Profile, source: str) -> Msa:
    """The alignment to jump in. One sequence is an alignment of one row."""
    if isinstance(family, Protein):
        return Msa(family.id, (family.id,), (family.residues,))
    if isinstance(family, Msa):
        return family
    if family.msa is None:
        raise InputError(f"profile {family.id} holds no alignment, and jumping needs its rows", source)
    return replace(family.msa, name=family.id)
