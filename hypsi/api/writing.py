"""Results and profiles as files."""

import contextlib
import io
import itertools
import os
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from typing import IO, Any

from hypsi.api.call import Origin, origin_of
from hypsi.core.errors import OptionError, warn
from hypsi.db.hit_taxa import taxa_of
from hypsi.io.alignments.writers import SUFFIXES as ALIGNMENT_SUFFIXES
from hypsi.io.profiles.asn1_pssm import warn_about_gap_costs
from hypsi.io.source import AnyPath
from hypsi.methods.features.method import FeatureResult
from hypsi.methods.iterate.result import Result
from hypsi.methods.jump.method import JumpResult
from hypsi.methods.scan.result import ScanResult
from hypsi.methods.tile.result import TileResult
from hypsi.profile.model import Profile
from hypsi.reports.columns import TAXON_COLUMNS, chosen_columns
from hypsi.reports.domtbl import DomainTableReport
from hypsi.reports.formats import ANNOTATING_LAYOUTS, LAYOUTS, make_report
from hypsi.reports.html.features_page import FeaturePage
from hypsi.reports.html.jump_page import JumpPage
from hypsi.reports.html.scan_page import ScanPage
from hypsi.reports.html.search_page import SearchPage
from hypsi.reports.html.tile_page import TilePage
from hypsi.reports.report import ReportContext
from hypsi.reports.views.features import FeatureView
from hypsi.reports.views.jump import JumpView
from hypsi.reports.views.scan import ScanView
from hypsi.reports.views.search import SearchView
from hypsi.reports.views.tile import TileView
from hypsi.reports.xml import XmlReport
from hypsi.run.outputs import check_outputs, open_output
from hypsi.run.profile_files import JOINABLE, KIND_BY_SUFFIX, SUFFIXES, profile_content
from hypsi.run.query_files import saved_alignment

AnyResult = Result | JumpResult | ScanResult | FeatureResult | TileResult

# For each kind of result: its view, given the method that made it, and its reports beyond the common ones.
_REPORTS: dict[type, tuple[Callable[[Any], Any], dict[str, Any]]] = {
    Result: (lambda _: SearchView(), {"xml": XmlReport, "html": SearchPage, **ANNOTATING_LAYOUTS}),
    ScanResult: (
        lambda method: ScanView(method.method if method else "hybrid"),
        {"html": ScanPage, "domtbl": DomainTableReport, **ANNOTATING_LAYOUTS},
    ),
    JumpResult: (lambda _: JumpView(), {"html": JumpPage}),
    FeatureResult: (lambda _: FeatureView(), {"html": FeaturePage}),
    TileResult: (lambda _: TileView(), {"html": TilePage}),
}
_REPORT_BY_SUFFIX = {f".{name}": name for name in ("tsv", "json", "xml", "html", "gff", "domtbl")}
_REPORT_BY_SUFFIX |= {".txt": "table", ".gff3": "gff", ".htm": "html"}


def write(
    what: AnyResult | Profile | Iterable[AnyResult] | Iterable[Profile],
    file: AnyPath | IO[Any],
    format: str | None = None,
    *,
    columns: str | Sequence[str] | None = None,
) -> None:
    """Write a result, a profile, or many of one kind, to a path or an open file.

    `format` is one of these. Without it, the path's suffix decides.

    | of | format | suffix |
    | --- | --- | --- |
    | any result | `table`, `pairwise`, `tsv`, `json`, `html` | `.txt`, none, `.tsv`, `.json`, `.html` |
    | a search or a scan | `summary`, `gff` | none, `.gff` |
    | a search | `xml` | `.xml` |
    | a scan | `domtbl` | `.domtbl` |
    | a profile, or a search's | `checkpoint`, `hmm`, `asn1`, `ascii` | `.chk`, `.hmm`, `.asn`, `.pssm` |
    | a search's included hits, or a profile's rows | `stockholm`, `a3m`, `fasta` | `.sto`, `.a3m`, `.afa` |

    `columns` chooses those of `tsv`. Results are written as they come. A file appears whole or not at all.
    """
    items = iter(what) if isinstance(what, Iterable) else iter([what])
    first = next(items, None)
    if first is not None and not isinstance(first, Profile) and type(first) not in _REPORTS:
        raise TypeError(f"write takes results or profiles, not {type(first).__name__}")
    name = format or _format_for(file, isinstance(first, Profile))
    chosen = chosen_columns(
        columns if columns is None or isinstance(columns, str) else ",".join(columns), name
    )
    origin = None if first is None else origin_of(first)
    if isinstance(file, str | os.PathLike):
        check_outputs([file], [origin.context.database] if origin else [])
    every = itertools.chain([first], items) if first is not None else iter(())
    pieces = _files(every, name) if name in SUFFIXES else _report(every, type(first), origin, name, chosen)
    with _writer(file, name) as put:
        for piece in pieces:
            put(piece)


def _format_for(file: AnyPath | IO[Any], is_profile: bool) -> str:
    suffix = os.path.splitext(file)[1].lower() if isinstance(file, str | os.PathLike) else ""
    known = KIND_BY_SUFFIX | {".chk": "checkpoint"} | ({} if is_profile else _REPORT_BY_SUFFIX)
    if suffix not in known:
        raise OptionError(f"give a format, or a path that ends in one of {', '.join(sorted(known))}")
    return known[suffix]


@contextlib.contextmanager
def _writer(file: AnyPath | IO[Any], name: str) -> Iterator[Callable[[Any], object]]:
    if isinstance(file, str | os.PathLike):
        with open_output(file) as put:
            yield put
    elif not isinstance(file, io.TextIOBase) and not hasattr(file, "encoding"):
        yield lambda piece: file.write(piece.encode("utf-8", "replace") if isinstance(piece, str) else piece)
    elif name == "checkpoint":
        raise OptionError("a checkpoint is binary, and this file is open for text")
    else:
        yield lambda piece: file.write(piece if isinstance(piece, str) else piece.decode())


def _files(items: Iterator[Any], name: str) -> Iterator[str | bytes]:
    """A profile or an alignment for each."""
    if name == "asn1":
        warn_about_gap_costs()
    for place, item in enumerate(items):
        if not isinstance(item, Result | Profile):
            raise OptionError(f"a {type(item).__name__} has no profile or alignment to write as {name}")
        if place and name not in JOINABLE:
            raise OptionError(
                f"a file of the format {name} holds one profile or alignment; write each to its own"
            )
        if isinstance(item, Result) and name in ALIGNMENT_SUFFIXES:
            if item._included is None and any(hit.included for hit in item.hits):
                warn(
                    "a result that was pickled has only its profile's rows, which may be fewer than its hits"
                )
            yield from saved_alignment(f"file{SUFFIXES[name]}").contents(item)[""]
        else:
            yield profile_content(item.profile if isinstance(item, Result) else item, name)


def _report(
    results: Iterator[Any], kind: type, origin: Origin | None, name: str, columns: tuple[str, ...]
) -> Iterator[str]:
    view, more = _REPORTS.get(kind, _REPORTS[Result])
    layouts = {} if kind is Profile else LAYOUTS | more
    if name not in layouts:
        choices = [*layouts, *(SUFFIXES if kind in (Result, Profile) else ())]
        raise OptionError(f"a {kind.__name__} cannot be written as {name}; choose from {', '.join(choices)}")
    needs_taxa = name == "html" or not TAXON_COLUMNS.keys().isdisjoint(columns)
    context = origin.context if origin else ReportContext()
    report = make_report(layouts[name], context, view(origin and origin.method), columns)

    def text(number: int, result: Any) -> str:
        if type(result) is not kind:
            raise TypeError(f"one report cannot hold both a {kind.__name__} and a {type(result).__name__}")
        if needs_taxa and isinstance(result, Result):
            own, hits = origin_of(result), [(hit.index, hit.description) for hit in result.hits]
            result = replace(result, taxa=tuple(taxa_of(own.targets if own else None, hits)))
        return report.query(result, number)

    return report.document(itertools.starmap(text, enumerate(results, 1)))
