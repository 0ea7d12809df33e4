"""The options of a search, with their defaults. The library and the command line both read them here."""

import math
import os
from dataclasses import dataclass
from typing import Literal, get_args

from hypsi.core.errors import OptionError, warn

GapCosts = Literal["position-specific", "uniform"]
PriorName = Literal["matrix", "context", "language-model"]
Seeding = Literal["words", "diagonals", "none"]
EdgeCorrection = Literal["fitted", "yu-hwa", "altschul-gish", "none"]
InclusionRule = Literal["support", "evalue"]
CHOICES = {
    "inclusion_rule": get_args(InclusionRule),
    "gap_costs": get_args(GapCosts),
    "prior": get_args(PriorName),
    "seeding": get_args(Seeding),
    "edge_correction": get_args(EdgeCorrection),
}
DEFAULT_MATRIX = "BLOSUM62"
DEFAULT_PRIOR = "context"
MODEL_PRIOR = "language-model"
DEFAULT_MODEL = "facebook/esm2_t30_150M_UR50D"
# Tuned with benchmarks/sensitivity.py, like the other numbers in this file.
DEFAULT_GAP_OPEN = 13.0
DEFAULT_GAP_EXTEND = 1.0
DEFAULT_INCLUSION_EVALUE = 1.1e-3
DEFAULT_WORD_SIZE = 3
# As in MMseqs2. Few proteins are shorter, and three quarters of the frames in random DNA are.
DEFAULT_MIN_ORF_LENGTH = 30
# About half a minute of the language model on one core.
DEFAULT_EMBEDDING_CANDIDATES = 50
_COUNTS = (
    "embedding_candidates",
    "iterations",
    "max_hits",
    "database_size",
    "database_sequences",
    "threads",
    "min_orf_length",
)


@dataclass(frozen=True, kw_only=True)
class Options:
    """The keywords that `hypsi.search` and `hypsi.iterate` take. docs/usage.md explains each.

    `matrix`, `prior`, `gap_costs`, `gap_open`, `gap_extend` and `pseudocount` say how profiles are built.
    Left at None, they take a checkpoint's own setting, or else the default.
    """

    iterations: int = 5
    evalue: float = 10.0
    inclusion_evalue: float | None = None
    inclusion_rule: str | None = None
    include: tuple[str, ...] = ()
    exclude: tuple[str, ...] = ()
    forget: tuple[str, ...] = ()
    max_hits: int | None = None
    matrix: str | os.PathLike[str] | None = None
    prior: str | None = None
    gap_costs: str | None = None
    gap_open: float | None = None
    gap_extend: float | None = None
    pseudocount: float | None = None
    seeding: str = "diagonals"
    word_size: int | None = None
    word_threshold: float | None = None
    edge_correction: str = "fitted"
    bias_correction: bool = True
    sum_domains: bool = False
    fast: bool = False
    embeddings: bool = False
    embedding_candidates: int = DEFAULT_EMBEDDING_CANDIDATES
    database_size: int | None = None
    database_sequences: int | None = None
    threads: int | None = None
    model: str | os.PathLike[str] | None = None
    device: str | None = None
    translate: bool = False
    genetic_code: int = 1
    min_orf_length: int = DEFAULT_MIN_ORF_LENGTH

    def __post_init__(self) -> None:
        for name, choices in CHOICES.items():
            if getattr(self, name) not in choices and not (
                getattr(self, name) is None and getattr(Options, name) is None
            ):
                raise OptionError(f"{_spoken(name)} must be one of {', '.join(choices)}")
        for name in _COUNTS:
            value = getattr(self, name)
            if value is not None and not (1 <= value < math.inf and value == int(value)):
                raise OptionError(f"{_spoken(name)} must be a whole number, at least 1")
        for name in ("evalue", "inclusion_evalue"):
            if getattr(self, name) is not None and not getattr(self, name) > 0:
                raise OptionError(f"{_spoken(name)} must be above 0")
        for name in ("gap_extend", "pseudocount", "word_threshold"):
            if getattr(self, name) is not None and not 0 < getattr(self, name) < math.inf:
                raise OptionError(f"{_spoken(name)} must be a finite number above 0")
        if self.gap_open is not None and not 0 <= self.gap_open < math.inf:
            raise OptionError("gap-open must be a finite number, at least 0")
        if self.database_size and self.database_sequences:
            raise OptionError("give database-size or database-sequences, not both")
        if self.model is not None and (self.prior not in (None, MODEL_PRIOR) or not os.fspath(self.model)):
            raise OptionError(f"model must be a name or a folder, and needs the {MODEL_PRIOR} prior")
        if self.embeddings and (self.prior not in (None, MODEL_PRIOR) or self.matrix or self.sum_domains):
            cause = f"it uses the {MODEL_PRIOR} prior, and scores each domain by itself"
            raise OptionError(
                f"--embeddings cannot go with another --prior, --matrix or --sum-domains: {cause}"
            )
        if self.embedding_candidates != DEFAULT_EMBEDDING_CANDIDATES and not self.embeddings:
            raise OptionError("--embedding-candidates needs --embeddings")
        if self.min_orf_length != DEFAULT_MIN_ORF_LENGTH and not self.translate:
            raise OptionError("--min-orf-length needs --translate")
        if self.word_size not in (None, 2, 3, 4):
            raise OptionError("word-size must be 2, 3 or 4")
        if self.seeding != "words" and (self.word_threshold or self.word_size):
            warn("--word-size and --word-threshold are ignored without --seeding words")
        if self.fast and self.max_hits is None:
            warn("--fast changes nothing without --max-hits, which sets the length of its shortlist")


def inclusion_threshold(options: Options) -> float:
    return options.inclusion_evalue or DEFAULT_INCLUSION_EVALUE


def _spoken(name: str) -> str:
    return name.replace("_", "-")


def thread_count(threads: int | None) -> int:
    """`threads`, or else the number of cores that this process may use."""
    if threads is not None:
        return int(threads)
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
