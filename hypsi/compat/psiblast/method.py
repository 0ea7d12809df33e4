"""psiblast's flags as a batch for the driver."""

import functools
import logging
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

from hypsi.compat.psiblast.flags import MOST_ROUNDS, options_from, query_range, seg_settings
from hypsi.compat.psiblast.output import Output
from hypsi.core.errors import InputError
from hypsi.core.msa import Msa
from hypsi.core.options import Options
from hypsi.core.sequence import Protein, split_header
from hypsi.core.targets import Targets
from hypsi.db.database import open_database
from hypsi.io.profiles.asn1_pssm import warn_about_gap_costs
from hypsi.io.profiles.kinds import KINDS, profile_bytes
from hypsi.io.queries import Query
from hypsi.io.text import title_of
from hypsi.methods.iterate.method import histories
from hypsi.methods.iterate.result import Result
from hypsi.methods.method import Method, Sharing, shared_pass
from hypsi.methods.watch import Watch
from hypsi.profile.build import profile_from_msa
from hypsi.profile.model import Profile
from hypsi.profile.recipe import choose_recipe
from hypsi.profile.seg import low_complexity_spans
from hypsi.reports.report import Report, ReportContext
from hypsi.run.console import log, on_terminal
from hypsi.run.driver import Batch, run_batch
from hypsi.run.job import Contents, Saved
from hypsi.run.outputs import STANDARD_OUTPUT
from hypsi.stats.evalue import counted_in_residues


def run_psiblast(flags: dict[str, Any]) -> None:
    if not on_terminal():
        # Scripts around psiblast often take any line on standard error for trouble.
        log.setLevel(logging.WARNING)
    output, options = Output.from_flags(flags), options_from(flags)
    driving = {name: flags.pop(name) for name in ("resume", "scheduler")}

    def report(context: ReportContext, query: Query) -> Report:
        if flags["out_pssm"] is not None:
            warn_about_gap_costs()
        first = _prepared(query, flags)
        named = (title_of(first), len(first))
        return output.report(replace(context, options=_options_for(first, flags), first_query=named))

    each = flags["save_each_pssm"]
    batch = Batch(
        method=Psiblast(options, tuple((flags | {"num_threads": 1}).items()), output),
        query=next((flags[name] for name in ("in_msa", "in_pssm", "query") if flags[name] is not None), "-"),
        targets=flags["subject"] if flags["db"] is None else flags["db"],
        report=report,
        output=flags["out"],
        saved=[
            Saved(path, KINDS[kind], functools.partial(_pssms, kind, each and path not in STANDARD_OUTPUT))
            for kind, path in (("asn1", flags["out_pssm"]), ("ascii", flags["out_ascii_pssm"]))
            if path is not None
        ],
        reading={
            "msa": flags["in_msa"] is not None,
            "master": flags["msa_master_idx"],
            "lower_case_masks": flags["lcase_masking"],
        },
        # As in psiblast, a checkpoint may be updated in place.
        in_place=flags["in_pssm"] if flags["in_pssm"] == flags["out_pssm"] else None,
        **driving,
    )
    run_batch(batch)


def _pssms(kind: str, each: bool, rounds: list[Result]) -> Contents:
    chosen = {f".{count}": result for count, result in enumerate(rounds, 1) if each} | {"": rounds[-1]}
    return {ending: [profile_bytes(result.profile, kind)] for ending, result in chosen.items()}


@dataclass(frozen=True)
class Psiblast(Method[list[Result]]):
    """A result is a query's rounds, cut to what is reported."""

    flags: tuple[tuple[str, Any], ...]
    output: Output

    def check(self, query: Query, source: str) -> str:
        return _checked_id(query, dict(self.flags), source)

    def open(self, name: str) -> Targets:
        return counted_in_residues(open_database(name, prefer_blast=dict(self.flags)["db"] is not None))

    def sharing(self, targets: Targets) -> Sharing:
        return shared_pass(targets)

    def results(self, queries: Sequence[Query], targets: Targets, watch: Watch) -> Iterator[list[Result]]:
        flags, threads = dict(self.flags), self.options.threads
        prepared, offset = (
            [_prepared(query, flags) for query in queries],
            query_range(flags["query_loc"]).start,
        )
        searches = [(query, replace(_options_for(query, flags), threads=threads)) for query in prepared]
        for rounds in histories(
            searches, targets, Watch(watch.progress), every=self.output.shows_every_round
        ):
            yield [self.output.cut(result, offset) for result in rounds]

    def warnings(self, result: list[Result]) -> list[str]:
        stopped = dict(self.flags)["num_iterations"] == 0 and not result[-1].converged
        return [
            f"{result[-1].profile.id} did not converge in {MOST_ROUNDS} rounds, and was stopped"
        ] * stopped


def _checked_id(query: Query, flags: dict[str, Any], name: str) -> str:
    """The query's identifier, if it is what its flag promises."""
    if flags["in_pssm"] is not None and not isinstance(query, Profile):
        raise InputError("-in_pssm needs a checkpoint, PSSM or HMM; this is for -query or -in_msa", name)
    if flags["in_msa"] is not None and not isinstance(query, Msa):
        raise InputError("-in_msa needs an alignment; this is for -query or -in_pssm", name)
    if flags["query_loc"] is not None:
        if not isinstance(query, Protein):
            raise InputError("-query_loc needs sequences, and this is an alignment or a profile", name)
        if query_range(flags["query_loc"]).start >= len(query):
            raise InputError(f"-query_loc starts past the {len(query)} residues of {query.id}", name)
    return _master_id(query) if isinstance(query, Msa) else query.id


def _master_id(msa: Msa) -> str:
    return split_header(msa.headers[0])[0] or msa.name


def _prepared(query: Query, flags: dict[str, Any]) -> Protein | Profile:
    if isinstance(query, Msa):
        # As in psiblast, the profile has the master's positions and the master's name.
        msa = replace(query.on_master_columns(), name=_master_id(query))
        return profile_from_msa(
            msa, choose_recipe(options_from(flags)), ignore_master=flags["ignore_msa_master"]
        )
    if isinstance(query, Profile):
        return query
    span, seg = query_range(flags["query_loc"]), seg_settings(flags["seg"])
    residues = query.residues[span]
    masks = [*query.masked, *(low_complexity_spans(query.codes, seg) if seg else [])]
    shifted = ((max(0, start - span.start), min(len(residues), end - span.start)) for start, end in masks)
    return replace(query, residues=residues, masked=tuple(sorted((a, b) for a, b in shifted if a < b)))


def _options_for(query: Protein | Profile, flags: dict[str, Any]) -> Options:
    """HMMs and hypsi's own checkpoints bring their gap costs. Everything else gets psiblast's."""
    brings_costs = isinstance(query, Profile) and (query.recipe is None or query.msa is not None)
    return options_from(flags, usual_scoring=not brings_costs)
