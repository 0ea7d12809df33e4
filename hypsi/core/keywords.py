"""The types of the library's keywords, for editors and type checkers. `Options` has their defaults."""

import os
from collections.abc import Iterable
from typing import TypedDict

from hypsi.core.options import EdgeCorrection, GapCosts, InclusionRule, PriorName, Seeding


class _Common(TypedDict, total=False):
    evalue: float
    max_hits: int | None
    matrix: str | os.PathLike[str] | None
    gap_open: float | None
    gap_extend: float | None
    bias_correction: bool
    threads: int | None


class JumpKeywords(_Common, total=False):
    database_size: int | None
    database_sequences: int | None


class FeatureKeywords(TypedDict, total=False):
    evalue: float
    max_hits: int | None
    seeding: Seeding
    database_size: int | None
    database_sequences: int | None
    threads: int | None


class TranslationKeywords(TypedDict, total=False):
    translate: bool
    genetic_code: int
    min_orf_length: int


class ScanKeywords(_Common, TranslationKeywords, total=False):
    prior: PriorName | None
    model: str | os.PathLike[str] | None
    device: str | None
    gap_costs: GapCosts | None
    pseudocount: float | None
    seeding: Seeding
    word_size: int | None
    word_threshold: float | None
    edge_correction: EdgeCorrection


class TileKeywords(ScanKeywords, total=False):
    iterations: int
    inclusion_evalue: float | None
    inclusion_rule: InclusionRule | None


class SearchKeywords(JumpKeywords, TileKeywords, total=False):
    sum_domains: bool
    fast: bool
    embeddings: bool
    embedding_candidates: int
    include: str | os.PathLike[str] | Iterable[str] | None
    exclude: str | os.PathLike[str] | Iterable[str] | None
    forget: str | os.PathLike[str] | Iterable[str] | None


class MakedbKeywords(TranslationKeywords, total=False):
    model: str | os.PathLike[str] | None
    device: str | None
    threads: int | None
