"""`hypsi search`."""

import os
from dataclasses import replace
from typing import Any

import click
from click.core import ParameterSource

from hypsi.align.chain import SIGNIFICANT_EVALUE
from hypsi.cli import shared
from hypsi.cli.family_shared import reworded
from hypsi.core.choices import CHOICE_OPTIONS, parsed_choices
from hypsi.core.errors import OptionError
from hypsi.core.options import Options
from hypsi.core.selectors import SELECTORS
from hypsi.io.choice_lists import read_choices
from hypsi.io.profiles.asn1_pssm import warn_about_gap_costs
from hypsi.io.queries import Query
from hypsi.profile.checkpoint import is_checkpoint, read_checkpoint_file
from hypsi.reports.columns import TAXON_COLUMNS, chosen_columns
from hypsi.reports.formats import ANNOTATING_LAYOUTS, LAYOUTS, make_report
from hypsi.reports.html.search_page import SearchPage
from hypsi.reports.report import Report, ReportContext
from hypsi.reports.tabular import STANDARD_COLUMNS
from hypsi.reports.views.search import SearchView
from hypsi.reports.xml import XmlReport
from hypsi.run.console import print_line
from hypsi.run.driver import Batch, run_batch
from hypsi.run.query_files import saved_alignment, saved_profile

REPORTS: dict[str, type[Report]] = LAYOUTS | {"xml": XmlReport, "html": SearchPage, **ANNOTATING_LAYOUTS}
_SAVED = {"checkpoint": "checkpoint", "out_pssm": "asn1", "out_ascii_pssm": "ascii", "out_hmm": "hmm"}


@reworded(
    "evalue", f"Report hits up to this E-value; for summary and gff the default is {SIGNIFICANT_EVALUE:g}."
)
@click.command("search")
@click.argument("query")
@click.argument("database")
@shared.search_options()
@click.option("--include", metavar="FILE", help="Put these targets in the profile, whatever their E-values.")
@click.option(
    "--exclude", metavar="FILE", help="Keep these targets out of the profile. They are still reported."
)
@click.option(
    "--forget", metavar="FILE", help="Undo a checkpoint's --include or --exclude for these targets."
)
@shared.msa_option
@shared.master_option
@shared.mask_option
@shared.selection_options
@shared.format_option(*REPORTS)
@shared.columns_option
@shared.batch_options
@click.option("--checkpoint", metavar="PATH", help="Save the profile after every round.")
@click.option("--out-pssm", metavar="PATH", help="Save the final profile for psiblast -in_pssm.")
@click.option("--out-ascii-pssm", metavar="PATH", help="Save the final profile as an ASCII PSSM.")
@click.option("--out-hmm", metavar="PATH", help="Save the final profile as a HMMER 3 model.")
@click.option("--out-msa", metavar="PATH", help="Save every included hit, aligned: .sto, .a3m or .afa.")
@click.option(
    "--max-msa-rows",
    type=click.IntRange(1),
    metavar="N",
    help="Cut --out-msa, the query included, to N rows.",
)
@click.option(
    "--thin-msa", is_flag=True, help="Give --out-msa only the rows that the profile was built from."
)
@click.option("--timings", is_flag=True, help="Print each stage's time and pass rate.")
def command(database: str, options: Options, format_name: str, timings: bool, **flags: Any) -> None:
    """Find the relatives of proteins, alignments or profiles in a database.

    QUERY is recognised by content: sequences, an alignment, a checkpoint, a PSSM or an HMM. DATABASE is
    FASTA, compressed or not, a packed database or a BLAST database. Either may be - for standard input.

    The FILE of --include, --exclude and --forget has an identifier a line, and may add a span: P12345/20-140.

    The PATH of --checkpoint or --out-* is a file for one query, and a folder for many.

    \b
    Examples:
      hypsi search query.fa swissprot.fa --checkpoint family.chk
      hypsi search family.chk other.fa --iterations 1 --format tsv
    """
    # Imported here so that --help does not wait for the search engine.
    from hypsi.db.selection import Selection
    from hypsi.db.translated import may_be_nucleotides
    from hypsi.methods.iterate.iteration import Wanted
    from hypsi.methods.iterate.method import Iterate

    selection = Selection.of({name: flags.pop(name) for name in (*SELECTORS, "no_taxid_expansion")})
    if selection and options.translate and may_be_nucleotides(database):
        raise OptionError("a list or taxon cannot select among frames; makedb --translate the DATABASE first")
    lists = {name: path for name in CHOICE_OPTIONS if (path := flags.pop(name)) is not None}
    choices: dict[str, Any] = {name: read_choices(path) for name, path in lists.items()}
    options = replace(options, **choices) if choices else options
    parsed_choices(options.include, options.exclude)
    columns, view = chosen_columns(flags.pop("columns"), format_name), SearchView(options.max_hits)
    if format_name in ANNOTATING_LAYOUTS:
        options = _for_annotation(options)

    aligned, most_rows, thinned = (flags.pop(flag) for flag in ("out_msa", "max_msa_rows", "thin_msa"))
    if aligned is None and (most_rows or thinned):
        raise OptionError("--max-msa-rows and --thin-msa need --out-msa")
    paths = {kind: path for flag, kind in _SAVED.items() if (path := flags.pop(flag)) is not None}
    if {"", "-"} & {*paths.values(), aligned}:
        raise OptionError("a checkpoint, PSSM, model or alignment needs a file name")

    def report(context: ReportContext, first: Query) -> Report:
        if "asn1" in paths:
            warn_about_gap_costs()
        return make_report(REPORTS[format_name], context, view, columns)

    is_only_rows = format_name == "tsv" and not paths and aligned is None
    batch = Batch(
        method=Iterate(
            options,
            selection=selection,
            choice_files=tuple(lists.values()),
            with_taxa=format_name == "html" or not TAXON_COLUMNS.keys().isdisjoint(columns),
            wanted=Wanted(
                last_profile=not is_only_rows, objects=not is_only_rows or columns != STANDARD_COLUMNS
            ),
        ),
        targets=database,
        report=report,
        saved=[saved_profile(path, kind) for kind, path in paths.items()]
        + ([saved_alignment(aligned, most_rows, thinned)] if aligned else []),
        reading=shared.reading_flags(flags),
        settings={"format": format_name, "max_msa_rows": most_rows, "thin_msa": thinned}
        | {"columns": columns, "max_hits": view.most_placed},
        in_place=paths.get("checkpoint") if _is_checkpoint(flags["query"]) else None,
        **flags,
    )
    totals = run_batch(batch)
    for line in totals.timings().splitlines() if timings else ():
        print_line(line)


def _for_annotation(options: Options) -> Options:
    """At the usual E-value of 10, nearly every gene without a relative would get a chance hit's name."""
    if click.get_current_context().get_parameter_source("evalue") is ParameterSource.DEFAULT:
        options = replace(options, evalue=SIGNIFICANT_EVALUE)
    # The closest relative may stand anywhere in the last profile's list, so the list is not cut.
    return options if options.fast else replace(options, max_hits=None)


def _is_checkpoint(path: str) -> bool:
    return os.path.isfile(path) and is_checkpoint(read_checkpoint_file(path))
