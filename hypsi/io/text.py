"""Small pieces that reports and written files share."""

import re
from typing import Protocol

from hypsi.core.hits import Alignment
from hypsi.core.sequence import Protein
from hypsi.core.version import __version__
from hypsi.profile.model import Profile
from hypsi.profile.recipe import Recipe, choose_recipe

# Parsers choose their rules by the program's name, so it is psiblast's; the version says who wrote the file.
PROGRAM_VERSION = f"PSIBLAST {__version__}+hypsi"
# Characters that break a line, a table or a terminal, or that XML 1.0 cannot hold.
_UNPRINTABLE = re.compile("[\x00-\x1f\x7f-\x9f\u2028\u2029\ud800-\udfff\ufffe\uffff]")


class Named(Protocol):
    @property
    def id(self) -> str: ...

    @property
    def description(self) -> str: ...


def one_line(text: str) -> str:
    """The text with a space for each control character."""
    return _UNPRINTABLE.sub(" ", text)


def one_word(identifier: str) -> str:
    if identifier and identifier.isprintable() and " " not in identifier:
        return identifier
    return "_".join(one_line(identifier).split()) or "unnamed"


def title_of(named: Named) -> str:
    """The identifier and description of a hit, a protein or a profile."""
    return f"{one_word(named.id)} {one_line(named.description)}".rstrip()


def shortened(text: str, width: int) -> str:
    return text if len(text) <= width else text[: width - 3] + "..."


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def span(start: int, end: int) -> str:
    """A slice as people count: from 1, with both ends."""
    return f"{start + 1}-{end}" if end > start else "-"


def recipe_of(query: Profile | Protein) -> Recipe:
    """The profile's recipe, or the default one for an HMM or a plain protein."""
    return getattr(query, "recipe", None) or choose_recipe()


def raw_score(domain: Alignment, recipe: Recipe) -> int:
    """The score in the units of the matrix, where BLAST's formats want a whole number."""
    return round(domain.score / recipe.matrix.scale)
