"""`hypsi profile`: build, convert, show and plot profiles without searching."""

import contextlib
import os
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import click

from hypsi.cli import shared
from hypsi.core.errors import InputError, OptionError
from hypsi.core.options import Options
from hypsi.io.profiles.asn1_pssm import warn_about_gap_costs
from hypsi.io.queries import CheckedQueries, Query, checked_queries, id_of
from hypsi.io.source import name_of
from hypsi.profile.model import Profile
from hypsi.reports.profile_summary import profile_columns, profile_facts
from hypsi.run.job import Saved
from hypsi.run.outputs import check_outputs, names_folder, open_output
from hypsi.run.profile_files import JOINABLE, KIND_BY_SUFFIX, SUFFIXES, profile_content
from hypsi.run.query_files import QueryFiles

_source_argument = click.argument("source", metavar="INPUT")
_id_option = click.option(
    "--id", "identifier", metavar="ID", help="Take only the entry with this identifier."
)
_kind_option = click.option(
    "--format",
    "kind",
    type=click.Choice(list(SUFFIXES)),
    help="What to write.  [default: by the suffix .asn, .pssm, .hmm, .sto, .a3m or .afa; else checkpoint]",
)


@click.group("profile")
def command() -> None:
    """Build, convert, show and plot profiles.

    INPUT is recognised by content. Several profiles go into one file as HMMs or Stockholm alignments, and
    otherwise into a folder. An OUTPUT of - is standard output.

    \b
    Examples:
      hypsi profile build family.sto family.chk
      hypsi profile convert family.chk family.hmm
      hypsi profile show family.chk
      hypsi profile plot family.chk family.svg
    """


@command.command()
@_source_argument
@click.argument("output")
@_kind_option
@_id_option
@shared.search_options(*shared.RECIPE_FIELDS)
@shared.msa_option
@shared.master_option
@shared.mask_option
@shared.quiet_option
def build(
    source: str, output: str, kind: str | None, identifier: str | None, options: Options, **reading: Any
) -> None:
    """Build the profile that a search would start from."""
    with _open_entries(source, identifier, options, **reading) as entries:
        _write(entries, output, kind, [source, options.matrix])


@command.command()
@_source_argument
@click.argument("output")
@_kind_option
@_id_option
@shared.quiet_option
def convert(source: str, output: str, kind: str | None, identifier: str | None) -> None:
    """Write a checkpoint, PSSM or HMM in another format."""
    with _open_entries(source, identifier) as entries:
        _write(entries, output, kind, [source])


@command.command()
@_source_argument
@_id_option
@click.option("--summary", is_flag=True, help="Leave out the table of columns.")
@shared.msa_option
@shared.output_option
def show(source: str, identifier: str | None, summary: bool, msa: bool, output: str | None) -> None:
    """Print a profile's settings, consensus and columns."""
    check_outputs([output], [source])
    with _open_entries(source, identifier, msa=msa) as entries, open_output(output) as write:
        for index, profile in enumerate(entries.profiles()):
            columns = "" if summary else "\n" + profile_columns(profile)
            write(("\n" if index else "") + profile_facts(profile) + columns)


@command.command()
@_source_argument
@click.argument("output")
@_id_option
@shared.msa_option
def plot(source: str, output: str, identifier: str | None, msa: bool) -> None:
    """Draw a profile's logo and gap costs, as SVG, PDF or PNG."""
    from hypsi.assess.plots import check_plot_path, plot_profile

    check_plot_path(output)
    check_outputs([output], [source])
    with _open_entries(source, identifier, msa=msa) as entries:
        if identifier is None and len(entries.identifiers) > 1:
            example = f"--id {entries.identifiers[0]}"
            raise OptionError(f"{name_of(source)} holds several profiles; choose one, as with {example}")
        plot_profile(next(entries.profiles()), output)


@dataclass(frozen=True)
class _Entries:
    """The checked entries of INPUT that --id leaves. Without `options`, saved profiles stay as they are."""

    queries: CheckedQueries
    identifier: str | None
    options: Options | None

    def _chosen(self) -> Iterator[Query]:
        return (query for query in self.queries if self.identifier in (None, id_of(query)))

    @cached_property
    def identifiers(self) -> list[str]:
        return [id_of(query) for query in self._chosen()]

    def profiles(self) -> Iterator[Profile]:
        for query in self._chosen():
            if isinstance(query, Profile) and self.options is None:
                yield query
            else:
                from hypsi.methods.iterate.method import start_profile

                yield start_profile(query, self.options or Options())


@contextlib.contextmanager
def _open_entries(
    source: str, identifier: str | None, options: Options | None = None, **reading: Any
) -> Iterator[_Entries]:
    with checked_queries(source, **reading) as queries:
        entries = _Entries(queries, identifier, options)
        if not entries.identifiers:
            raise InputError(f"nothing in it is named {identifier}", name_of(source))
        yield entries


def _write(entries: _Entries, output: str, kind: str | None, inputs: list[Any]) -> None:
    kind = kind or KIND_BY_SUFFIX.get(os.path.splitext(output.rstrip(os.sep))[1].lower(), "checkpoint")
    if kind == "checkpoint" and output == "-":
        raise OptionError("a checkpoint is binary and needs a file name; --format chooses a text format")
    if kind == "asn1":
        warn_about_gap_costs()
    together = output == "-" or (kind in JOINABLE and not names_folder(output))
    # It only names the files, so it has no contents.
    named = Saved(output, SUFFIXES[kind], contents=dict)
    files = QueryFiles([named], entries.identifiers[: 1 if together else None])
    check_outputs(paths := list(files.all_paths()), inputs)
    profiles = entries.profiles()
    for path in paths:
        with open_output(path) as write:
            for profile in profiles if together else [next(profiles)]:
                write(profile_content(profile, kind))
