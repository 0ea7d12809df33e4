"""The outcome of a round: what the search returns, and what every report is written from."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from hypsi.core.choices import EXCLUDED, FORCED
from hypsi.core.hits import Hit
from hypsi.core.records import Tabulated, hit_rows
from hypsi.core.taxon import Taxon
from hypsi.profile.model import Profile

if TYPE_CHECKING:
    from hypsi.engine import Hits

_OF_A_HIT = ("included", "first_round", "entry_evalue", "path_evalue", "choice", "evidence")
SHORTLIST_NOTICE = (
    "--fast aligned only a shortlist of the close relatives, so the list may lack some, and further "
    "alignments of their repeats"
)


@dataclass(frozen=True, kw_only=True)
class RoundSummary:
    """How many targets a round included, and how many of them it gained and lost."""

    number: int
    included: int
    new: int
    lost: int


@dataclass(frozen=True, kw_only=True)
class Result(Tabulated):
    """One round of a search. `hits` come by E-value, and `searched_with` is the profile that scored them.

    `profile` is the one that the next round would use. `rounds` has this round and the earlier ones of
    this run. `hits` is a tuple; past 10,000 it only acts like one, and makes each Hit when it is asked for.
    `shortlisted` says that `fast` left close relatives unaligned, in this round or an earlier one.
    """

    hits: Sequence[Hit] = field(repr=False)
    profile: Profile
    searched_with: Profile = field(repr=False)
    converged: bool
    rounds: tuple[RoundSummary, ...]
    shortlisted: bool = False
    # One for each hit, where a report has asked for them.
    taxa: tuple[Taxon, ...] = field(default=(), repr=False)
    # Every included hit, whatever the report shows, for the written alignment.
    _included: "list[Hits] | None" = field(default=None, repr=False, compare=False)

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_included": None}

    @property
    def number(self) -> int:
        return self.rounds[-1].number

    def _rows(self) -> Iterator[dict[str, Any]]:
        return hit_rows(self.searched_with.id, self.hits, *_OF_A_HIT)

    def _caption(self) -> str:
        return f"{self.searched_with.id}: {len(self.hits):,} hits in round {self.number}"


def choice_remarks(result: Result) -> list[str]:
    """For the reports whose rows cannot mark a hit."""
    choices = result.profile.history.choices
    named = {
        verdict: [each.identifier for each in choices if each.verdict == verdict]
        for verdict in (FORCED, EXCLUDED)
    }
    return [f"{verdict} by the user: {', '.join(names)}" for verdict, names in named.items() if names]
