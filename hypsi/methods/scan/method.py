"""Proteins against a library of families. A batch of proteins is the database that each family searches."""

import warnings
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Literal, get_args

from hypsi.core.curation import CUTOFF_KINDS
from hypsi.core.errors import InputError, OptionError
from hypsi.core.keywords import FeatureKeywords, JumpKeywords, ScanKeywords, TranslationKeywords
from hypsi.core.options import MODEL_PRIOR, Options, thread_count
from hypsi.core.progress import Progress
from hypsi.core.sequence import Protein
from hypsi.io.ffindex import ffindex_files
from hypsi.io.queries import Query, id_of
from hypsi.io.sequences.frames import Translation
from hypsi.methods.features.method import FeatureFinder
from hypsi.methods.features.model import FeatureSettings
from hypsi.methods.jump.settings import JumpSettings
from hypsi.methods.method import Method
from hypsi.methods.scan.chain import describe
from hypsi.methods.scan.cutoffs import CUTOFF_NAMES, Cutoffs, import_pyhmmer
from hypsi.methods.scan.files import library_files
from hypsi.methods.scan.library import Library, open_library
from hypsi.methods.scan.library_pass import find_in_proteins
from hypsi.methods.scan.result import FamilyHit, ScanResult

ScanMethod = Literal["hybrid", "jump", "features"]
METHODS = get_args(ScanMethod)
# A cutoff of 10 would list ten chance families for every protein. This one lists one for every tenth.
DEFAULT_EVALUE = 0.1
_KEYWORDS = {"hybrid": ScanKeywords, "jump": JumpKeywords, "features": FeatureKeywords}
# Family against family has no filter, and gap weights, corrections and statistics of its own.
_FOR_PROTEINS = (
    "gap_costs",
    "gap_open",
    "gap_extend",
    "seeding",
    "word_size",
    "word_threshold",
    "edge_correction",
    "bias_correction",
)


@dataclass(frozen=True)
class Scan(Method[ScanResult]):
    """`method` is one of METHODS."""

    method: str
    jumping: JumpSettings
    training: FeatureSettings = field(default_factory=FeatureSettings)
    with_profile: bool = False
    cutoffs: Cutoffs = field(default_factory=Cutoffs)
    embeddings: bool = False
    # Each family is set up once a group, which then costs under a tenth of searching it.
    group_size = 10_000

    def __post_init__(self) -> None:
        if self.method not in METHODS:
            raise OptionError(f"method must be one of {', '.join(METHODS)}")
        if self.method != "jump" and self.jumping != JumpSettings():
            raise OptionError("--jump-cost and --max-rows need --method jump")
        if self.method != "features" and (self.with_profile or self.training != FeatureSettings()):
            raise OptionError("--topology, --adaptation and --with-profile need --method features")
        allowed = _KEYWORDS[self.method].__annotations__ | TranslationKeywords.__annotations__
        for name in sorted(ScanKeywords.__annotations__.keys() - allowed.keys()):
            if getattr(self.options, name) != getattr(Options, name):
                raise OptionError(f"--{name.replace('_', '-')} does not apply to --method {self.method}")
        self._check_cutoffs()
        if self.embeddings:
            self._check_hybrid("--embeddings")

    def _check_hybrid(self, what: str) -> None:
        if self.method != "hybrid" or self.cutoffs.kind:
            flag = f"--cut-{self.cutoffs.kind}" if self.cutoffs.kind else f"--method {self.method}"
            raise OptionError(f"{flag} cannot be used with {what}")

    def _check_cutoffs(self) -> None:
        kind, options = self.cutoffs.kind, self.options
        if kind is None:
            if self.cutoffs.shows_below:
                raise OptionError("--show-below-cutoff needs --cut-ga, --cut-tc or --cut-nc")
            return
        if kind not in CUTOFF_KINDS:
            raise OptionError(f"cutoff must be one of {', '.join(CUTOFF_KINDS)}")
        if self.method != "hybrid":
            raise OptionError(f"--cut-{kind} does not apply to --method {self.method}")
        if (options.gap_costs, options.gap_open, options.gap_extend) != (None, None, None):
            raise OptionError(
                f"--cut-{kind} holds only for a model's own gap costs, so those cannot be changed"
            )
        if options.evalue != DEFAULT_EVALUE and not self.cutoffs.shows_below:
            raise OptionError(
                f"--cut-{kind} takes the place of --evalue, which applies only with --show-below-cutoff"
            )
        import_pyhmmer()

    @property
    def _profile_options(self) -> Options:
        """With embeddings, --model names their model, and does not ask for its prior."""
        if self.embeddings and self.options.prior != MODEL_PRIOR:
            return replace(self.options, model=None, device=None)
        return self.options

    @property
    def _finder(self) -> Any:
        if self.method == "features":
            return FeatureFinder(self.options, self.training, self.with_profile)
        from hypsi.methods.scan.finders import Finder

        jumping = self.jumping if self.method == "jump" else None
        return Finder(self._profile_options, jumping, serves_cutoffs=bool(self.cutoffs.kind))

    unit = ("family", "families")

    def uses_prior(self) -> bool:
        return self.method == "hybrid" or self.with_profile

    def check(self, query: Query, source: str) -> str:
        if not isinstance(query, Protein):
            self._check_hybrid(what := f"a family as the query, which {source} holds")
            for name in _FOR_PROTEINS:
                if getattr(self.options, name) != getattr(Options, name):
                    raise OptionError(f"--{name.replace('_', '-')} cannot be used with {what}")
        return id_of(query)

    def translation(self, name: str) -> Translation:
        return Translation.of(self.options)

    def files(self, name: str) -> list[str]:
        with warnings.catch_warnings(action="ignore"):  # `open` names the files that it skips.
            families, tables = library_files(name)
        return [file for path in families for file in ffindex_files(path) or [path]] + tables

    def open(self, name: str) -> Library:
        if self.embeddings:
            from hypsi.embeddings.embedder import Embedder

            Embedder.of(self.options).load()  # A wrong model shows now, and not after the library is read.
        finder, threads, files = self._finder, thread_count(self.options.threads), library_files(name)
        read = finder.read if self.method == "features" else None
        library = open_library(
            name,
            files.families,
            finder.prepare,
            finder.settings,
            threads,
            read,
            tabulate=finder.tabulate,
            tables=files.tables,
        )
        if (kind := self.cutoffs.kind) and kind in library.lacking:
            family, file = library.lacking[kind]
            need = f"--cut-{kind} needs HMMs that all have a {kind.upper()} line"
            raise InputError(f"{family} has no {CUTOFF_NAMES[kind]} cutoff; {need}", file)
        return library

    def checksum(self, targets: Library) -> int:
        return targets.checksum

    def results(self, queries: Sequence[Any], targets: Library, progress: Progress) -> Iterator[ScanResult]:
        proteins = {n: query for n, query in enumerate(queries) if isinstance(query, Protein)}
        compared = {n: query for n, query in enumerate(queries) if self.embeddings or n not in proteins}
        found: list[list[FamilyHit]] = [[] for _ in queries]
        share = len(proteins) / max(len(proteins) + len(compared), 1)
        if proteins:
            part = progress.part(0, share)
            hits = find_in_proteins(list(proteins.values()), targets, self._finder, self.cutoffs, part)
            for number, own in zip(proteins, hits, strict=True):
                found[number] = own
        if compared:
            from hypsi.embeddings.embedder import Embedder
            from hypsi.methods.scan.families.search import find_families

            embedder, part = (
                Embedder.of(self.options) if self.embeddings else None,
                progress.part(share, 1 - share),
            )
            pairs = find_families(list(compared.values()), targets, self._profile_options, embedder, part)
            for number, (protein, own) in zip(compared, pairs, strict=True):
                # A family that both ways find keeps the better of its two hits.
                worst_first = sorted(found[number] + own, key=lambda hit: -hit.log_evalue)
                proteins[number], found[number] = (
                    protein,
                    list({hit.index: hit for hit in worst_first}.values()),
                )
        return (
            describe(proteins[number], own, self.options.max_hits, self.options.evalue)
            for number, own in enumerate(found)
        )
