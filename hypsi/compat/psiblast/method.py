"""psiblast's search: hypsi's own, between a query as psiblast prepares it and rounds as it shows them."""

import functools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

from hypsi.compat.psiblast.catalogue import Catalogue, catalogue_of, open_targets
from hypsi.compat.psiblast.cuts import Cuts, has_seed
from hypsi.compat.psiblast.heading import Heading
from hypsi.compat.psiblast.query import Prepared, checked_id, prepared
from hypsi.compat.psiblast.settings import MOST_ROUNDS
from hypsi.compat.psiblast.shown import Shown, Subject, as_shown, fields_of
from hypsi.core.hits import Alignment, Hit
from hypsi.core.options import Options
from hypsi.core.progress import Progress
from hypsi.db.database import Database
from hypsi.db.selection import Selection
from hypsi.io.queries import Query
from hypsi.io.text import recipe_of
from hypsi.methods.iterate.iteration import Iteration, Wanted
from hypsi.methods.iterate.loop import rounds_by_query
from hypsi.methods.iterate.method import Iterate, start_profiles
from hypsi.methods.iterate.result import Result
from hypsi.methods.method import Method, Sharing


@dataclass(frozen=True)
class Psiblast(Method[list[Shown]]):
    """A result is a query's rounds, cut to what is reported. Bare tables need no `every_round`."""

    flag_items: tuple[tuple[str, Any], ...]
    cuts: Cuts
    every_round: bool

    @functools.cached_property
    def flags(self) -> dict[str, Any]:
        return dict(self.flag_items)

    def check(self, query: Query, source: str) -> str:
        if self.flags["query_loc"] is None:
            super().check(query, source)
        return checked_id(query, self.flags, source)

    def files(self, name: str) -> list[str]:
        selection = Selection.of(self.flags)
        return [name, *(selection.files if selection else ())]

    def open(self, name: str) -> Database:
        return open_targets(name, self.flags)

    def about(self, targets: Database) -> Heading:
        return catalogue_of(targets).heading()

    def sharing(self, targets: Database) -> Sharing:
        return Iterate(self.options).sharing(targets)

    def results(
        self, queries: Sequence[Query], targets: Database, progress: Progress
    ) -> Iterator[list[Shown]]:
        ready = [prepared(query, self.flags, self.options) for query in queries]
        searches = [(query.searched, self._options_for(query)) for query in ready]
        iterations = [
            Iteration(profile, options, Wanted(self.every_round))
            for profile, (_, options) in zip(start_profiles(searches), searches, strict=True)
        ]
        found = rounds_by_query(iterations, targets, Progress(progress.report))
        for query, rounds in zip(ready, found, strict=True):
            yield self._completed([self._shown(result, query, catalogue_of(targets)) for result in rounds])

    def warnings(self, result: list[Shown]) -> list[str]:
        last = result[-1]
        stopped = self.flags["num_iterations"] == 0 and not last.converged
        own = [f"{last.profile.id} did not converge in {MOST_ROUNDS} rounds, and was stopped"] * stopped
        return Iterate(self.options).warnings(last) + own

    def _options_for(self, query: Prepared) -> Options:
        options, flags = self.options, self.flags
        if space := flags["searchsp"]:
            options = replace(options, database_size=max(1, round(space / len(query.searched))))
        # The end of a long list need not be kept, unless a filter may thin its start.
        thinned = self.cuts.drops_hits or query.soft_masks or flags["db_soft_mask"] or flags["lcase_masking"]
        return options if thinned else replace(options, max_hits=self.cuts.most_hits)

    def _shown(self, result: Result, query: Prepared, catalogue: Catalogue) -> Shown:
        matrix, length = recipe_of(result.searched_with).matrix, len(result.searched_with)

        def seeded(hit: Hit, domain: Alignment) -> bool:
            masks = query.soft_masks, catalogue.soft_masks(hit)
            return not any(masks) or has_seed(domain, *masks, matrix)

        def subject(hit: Hit) -> Subject:
            names, letters, start = catalogue.entry(hit)
            domains = (
                as_shown(_moved(each, query.start, start), query.letters, letters, matrix)
                for each in hit.domains
            )
            masked = tuple((first + start, end + start) for first, end in catalogue.soft_masks(hit))
            whole = fields_of(hit, domains=tuple(domains), length=len(letters) if letters else hit.length)
            return Subject(**whole, names=names, masked=masked)

        return Shown(
            **fields_of(
                result,
                hits=tuple(
                    map(subject, self.cuts.kept(() if catalogue.is_empty else result.hits, length, seeded))
                ),
                _included=None,
            ),
            header=query.header,
            parsed=query.parsed,
            from_profile=query.from_profile,
            letters=query.letters,
            start=query.start,
            space=self.flags["searchsp"] or length * (self.options.database_size or catalogue.residues),
        )

    def _completed(self, rounds: list[Shown]) -> list[Shown]:
        """Where hits leave the profile as it was, hypsi stops. psiblast shows that round once more."""
        last, summary = rounds[-1], rounds[-1].rounds[-1]
        if not (last.converged and (summary.new or (len(last.rounds) == 1 and last.hits))):
            return rounds
        if len(last.rounds) == self.options.iterations:
            return [*rounds[:-1], replace(last, converged=False)]
        again = replace(summary, number=summary.number + 1, new=0, lost=0)
        return [*rounds[:-1], replace(last, converged=False), replace(last, rounds=(*last.rounds, again))]


def _moved(domain: Alignment, on_query: int, on_target: int) -> Alignment:
    """With positions on the whole sequences."""
    if not (on_query or on_target):
        return domain
    return replace(
        domain,
        query_start=domain.query_start + on_query,
        query_end=domain.query_end + on_query,
        target_start=domain.target_start + on_target,
        target_end=domain.target_end + on_target,
    )
