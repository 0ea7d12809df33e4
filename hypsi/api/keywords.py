"""The keywords of each call: a search's options, and those that say what to read and whom to tell."""

from collections.abc import Callable, Iterable
from typing import TypedDict

from hypsi.core import keywords as options
from hypsi.core.options import GapCosts, PriorName
from hypsi.io.source import AnyPath

Numbers = int | AnyPath | Iterable[int]
Names = AnyPath | Iterable[str]


class ProgressKeywords(TypedDict, total=False):
    progress: Callable[[float], object] | None


class MaskKeywords(TypedDict, total=False):
    mask_lower_case: bool


class ReadingKeywords(MaskKeywords, total=False):
    msa: bool
    master: int | str | None


class SelectionKeywords(TypedDict, total=False):
    taxids: int | str | Iterable[int] | None
    negative_taxids: int | str | Iterable[int] | None
    taxidlist: Numbers | None
    negative_taxidlist: Numbers | None
    seqidlist: Names | None
    negative_seqidlist: Names | None
    gilist: Numbers | None
    negative_gilist: Numbers | None
    no_taxid_expansion: bool


class SearchCall(options.SearchKeywords, ReadingKeywords, SelectionKeywords, ProgressKeywords, total=False):
    pass


class JumpCall(options.JumpKeywords, ProgressKeywords, total=False):
    master: int | str | None


class ScanCall(options.ScanKeywords, ReadingKeywords, ProgressKeywords, total=False):
    pass


class FeatureCall(options.FeatureKeywords, ProgressKeywords, total=False):
    pass


class TileCall(options.TileKeywords, MaskKeywords, ProgressKeywords, total=False):
    pass


class MakedbCall(options.MakedbKeywords, ProgressKeywords, total=False):
    pass


class ProfileCall(ReadingKeywords, total=False):
    matrix: AnyPath | None
    prior: PriorName | None
    model: AnyPath | None
    device: str | None
    gap_costs: GapCosts | None
    gap_open: float | None
    gap_extend: float | None
    pseudocount: float | None
