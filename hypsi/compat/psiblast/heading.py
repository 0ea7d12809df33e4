"""What a report says of the run, before and after its queries."""

from dataclasses import dataclass
from typing import Any

from hypsi.compat.psiblast.settings import composition_mode, seg_settings, stated_costs
from hypsi.profile.recipe import Recipe

_REFERENCE = "hypsi, iterated protein search by hybrid alignment."


@dataclass(frozen=True, kw_only=True)
class Heading:
    """`database` is what -db named. For -subject it is empty, and `subjects` has their identifiers."""

    database: str
    title: str
    date: str = "Unknown"
    sequences: int = 0
    residues: int = 0
    subjects: tuple[str, ...] = ()
    # The prior and the model, which the environment may have chosen.
    method: str = ""

    @property
    def reference(self) -> str:
        return f"{_REFERENCE} {self.method}".strip()


def parameters_of(flags: dict[str, Any], recipe: Recipe) -> dict[str, Any]:
    """By their names in XML."""
    gap_open, gap_extend = stated_costs(recipe)
    masks = "L;" * bool(seg_settings(flags["seg"])) + "m;" * bool(flags["soft_masking"])
    return {
        "matrix": recipe.matrix.name,
        "expect": flags["evalue"],
        "gap-open": gap_open,
        "gap-extend": gap_extend,
        "filter": masks or "F",
        # psiblast has only its first mode for a profile.
        "cbs": min(
            composition_mode(flags["comp_based_stats"]), 1 if flags["in_msa"] or flags["in_pssm"] else 3
        ),
    }
