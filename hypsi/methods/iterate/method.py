"""The iterated search, as a method of the driver."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from hypsi.core.msa import Msa
from hypsi.core.options import Options, thread_count
from hypsi.core.progress import Progress
from hypsi.core.targets import Targets
from hypsi.core.threads import ordered_map
from hypsi.db.hit_taxa import taxa_of
from hypsi.db.selection import Selection, open_selected
from hypsi.engine import ALIGNER
from hypsi.io.queries import Query, as_query, check_length
from hypsi.methods.iterate.iteration import Iteration, Wanted
from hypsi.methods.iterate.loop import rounds_by_query
from hypsi.methods.iterate.result import SHORTLIST_NOTICE, Result, choice_remarks
from hypsi.methods.iterate.rounds import Rounds
from hypsi.methods.method import Method, Sharing, shared_pass
from hypsi.profile.build import profile_from_msa, profile_from_sequence, with_options
from hypsi.profile.model import Profile
from hypsi.profile.recipe import choose_recipe
from hypsi.stats.calibrate import calibrated


@dataclass(frozen=True)
class Iterate(Method[Result]):
    """`selection` limits the database. The last two fields say what will be read from a batch's results."""

    selection: Selection | None = field(default=None, kw_only=True)
    choice_files: tuple[str, ...] = field(default=(), kw_only=True)
    with_taxa: bool = field(default=False, kw_only=True)
    wanted: Wanted = field(default=Wanted(), kw_only=True)

    def files(self, name: str) -> list[str]:
        return [*super().files(name), *self.choice_files, *(self.selection.files if self.selection else ())]

    def open(self, name: str) -> Any:
        return open_selected(name, self.selection) if self.selection else super().open(name)

    def sharing(self, targets: Targets) -> Sharing:
        return shared_pass(targets)

    def result(self, query: Query, targets: Targets, progress: Progress) -> Result:
        return next(self.results([query], targets, progress))

    def results(self, queries: Sequence[Query], targets: Any, progress: Progress) -> Iterator[Result]:
        profiles = start_profiles([(query, self.options) for query in queries])
        iterations = [self._iteration(each, self.wanted) for each in profiles]
        for (result,) in rounds_by_query(iterations, targets, progress, most=1):
            if self.with_taxa:
                result = replace(
                    result, taxa=tuple(taxa_of(targets, [(h.index, h.description) for h in result.hits]))
                )
            yield result

    def rounds(self, query: Query, targets: Targets, progress: Progress) -> Rounds:
        """Every round, with its hits."""
        (profile,) = start_profiles([(query, self.options)])
        return Rounds(self._iteration(profile, Wanted(every_round=True)), targets, progress)

    def _iteration(self, profile: Profile, wanted: Wanted) -> Iteration:
        kind = Iteration
        if self.options.embeddings:
            # Imported here so that other searches do not wait for it.
            from hypsi.methods.embedded.iteration import EmbeddedIteration

            kind = EmbeddedIteration
        return kind(profile, self.options, wanted, is_selection=bool(self.selection))

    def notes(self, result: Result) -> list[str]:
        remarks = [f"{result.profile.id}: {remark}" for remark in choice_remarks(result)]
        return remarks + [
            f"{result.profile.id} round {each.number}: {each.included} included, {each.new} new, "
            f"{each.lost} lost{'; converged' * (result.converged and each is result.rounds[-1])}"
            for each in result.rounds
        ]

    def warnings(self, result: Result) -> list[str]:
        return [f"{result.profile.id}: {SHORTLIST_NOTICE}"] * result.shortlisted


def start_profiles(queries: Sequence[tuple[Query, Options]]) -> list[Profile]:
    """For searches that are about to run."""
    ALIGNER.start()
    threads = min(thread_count(queries[0][1].threads), len(queries))
    return list(ordered_map(lambda each: start_profile(*each), queries, threads))


def start_profile(query: Query | str, options: Options) -> Profile:
    """The calibrated profile that round one searches with."""
    check_length(query := as_query(query))
    if options.embeddings:
        from hypsi.methods.embedded.iteration import embed_ahead

        embed_ahead(query, options)
    if isinstance(query, Profile):
        return calibrated(with_options(query, options))
    if isinstance(query, Msa):
        return calibrated(profile_from_msa(query.on_master_columns(), choose_recipe(options)))
    return calibrated(profile_from_sequence(query, choose_recipe(options)))
