"""psiblast's flags as a batch for the driver."""

import functools
import logging
from dataclasses import replace
from typing import Any

from hypsi.compat.environment import environment_driving
from hypsi.compat.psiblast.columns import TAXON_NAME_COLUMNS
from hypsi.compat.psiblast.cuts import Cuts
from hypsi.compat.psiblast.heading import parameters_of
from hypsi.compat.psiblast.layout import Layout
from hypsi.compat.psiblast.method import Psiblast
from hypsi.compat.psiblast.output import FILE_A_QUERY, TEXT, Output
from hypsi.compat.psiblast.pssm import pssm_files
from hypsi.compat.psiblast.query import prepared
from hypsi.compat.psiblast.settings import location, options_from, seg_settings
from hypsi.compat.psiblast.structured import JsonLayout, Xml2Layout, part_path
from hypsi.compat.psiblast.table import CommentedLayout, HeadedLayout, TableLayout
from hypsi.compat.psiblast.text import TextLayout
from hypsi.compat.psiblast.xml import XmlLayout
from hypsi.core.errors import InputError, warn
from hypsi.db.selection import Selection
from hypsi.db.taxonomy import TaxonNames
from hypsi.io.profiles.ascii_pssm import format_ascii_pssm
from hypsi.io.profiles.asn1_pssm import format_asn1, warn_about_gap_costs
from hypsi.io.profiles.kinds import KINDS
from hypsi.io.queries import Query
from hypsi.io.text import one_line
from hypsi.profile.model import Profile
from hypsi.profile.recipe import choose_recipe
from hypsi.reports.report import Report, ReportContext
from hypsi.reports.views.search import SearchView
from hypsi.run.console import log, on_terminal
from hypsi.run.driver import Batch, run_batch
from hypsi.run.job import Saved
from hypsi.run.outputs import STANDARD_OUTPUT, check_outputs

_LAYOUTS: dict[int, type[Layout]] = {
    **dict.fromkeys(TEXT, TextLayout),
    **{5: XmlLayout, 6: TableLayout, 7: CommentedLayout, 10: TableLayout, 20: HeadedLayout},
    **{13: JsonLayout, 14: Xml2Layout, 15: JsonLayout, 16: Xml2Layout},
}


def run_psiblast(flags: dict[str, Any]) -> None:
    if not on_terminal():
        # Scripts around psiblast often take any line on standard error for trouble.
        log.setLevel(logging.WARNING)
    output, options = Output.from_flags(flags), options_from(flags)
    driving = environment_driving(flags["out"], flags.pop("resume"), flags.pop("scheduler"))
    _settle(flags, output)
    if flags["dryrun"]:
        return
    query = next((flags[name] for name in ("in_msa", "in_pssm", "query") if flags[name] is not None), "-")
    targets = flags["subject"] if flags["db"] is None else flags["db"]

    def check(names: list[str]) -> None:
        if flags["in_pssm"] is not None and not names:
            raise InputError("-in_pssm needs a checkpoint, PSSM or HMM", query)
        if output.format in FILE_A_QUERY:
            check_outputs([part_path(output, n + 1) for n in range(len(names))], [query, targets])

    def report(context: ReportContext, query: Query) -> Report:
        if flags["out_pssm"] is not None:
            warn_about_gap_costs()
        first, heading = prepared(query, flags, options), context.about
        recipe = choose_recipe(
            options, first.searched.recipe if isinstance(first.searched, Profile) else None
        )
        heading = replace(
            heading,
            sequences=heading.sequences or context.sequence_count,
            residues=heading.residues or context.residue_count,
            method=f"Prior: {recipe.prior}."
            + f" Model: {one_line(recipe.model or '')}." * bool(recipe.model),
            subjects=heading.subjects * (13 <= output.format <= 16),
        )
        named = ReportContext(first_query=(first.header, len(first.searched)))
        return _LAYOUTS[output.format](
            named, SearchView(), output, heading, parameters_of(flags, recipe), first.parsed
        )

    cuts = Cuts.from_flags(flags, max(output.descriptions, output.alignments, 1))
    deciding = {name: value for name, value in flags.items() if name not in ("num_threads", "logfile")}
    batch = Batch(
        method=Psiblast(options, tuple(deciding.items()), cuts, output.shows_every_round),
        query=query,
        targets=targets,
        report=report,
        output=flags["out"],
        saved=_saved(flags),
        reading={
            "msa": flags["in_msa"] is not None,
            "master": flags["msa_master_idx"],
            "lower_case_masks": flags["lcase_masking"],
            "like_blast": True,
        },
        # As in psiblast, a checkpoint may be updated in place.
        in_place=flags["in_pssm"] if flags["in_pssm"] == flags["out_pssm"] else None,
        check=check,
        **driving,
    )
    run_batch(batch)


def _saved(flags: dict[str, Any]) -> list[Saved]:
    checkpoint = functools.partial(format_asn1, observed=flags["out_ascii_pssm"] is not None)
    writers: dict[str, tuple[str | None, Any]] = {
        "asn1": (flags["out_pssm"], checkpoint),
        "ascii": (flags["out_ascii_pssm"], format_ascii_pssm),
    }
    return [
        Saved(
            path,
            KINDS[kind],
            functools.partial(pssm_files, write, flags["save_each_pssm"] and path not in STANDARD_OUTPUT),
        )
        for kind, (path, write) in writers.items()
        if path is not None
    ]


def _settle(flags: dict[str, Any], output: Output) -> None:
    """Refuse bad values before any work, and warn of what cannot be done as asked."""
    location(flags, "query_loc"), location(flags, "subject_loc")
    if (selection := Selection.of(flags)) and selection.files:
        # A worker may have another current folder.
        flags[selection.selector] = selection.value
    if seg_settings(flags["seg"]) and (flags["in_msa"] or flags["in_pssm"]):
        warn("-seg is ignored: it masks sequences, and the query is a profile")
    if flags["searchsp"] and flags["dbsize"]:
        warn("-dbsize is ignored with -searchsp")
    if TAXON_NAME_COLUMNS.keys() & output.columns and not TaxonNames():
        warn("NCBI's taxdb is not here or in BLASTDB, so a taxon has a name only if its header gives one")
