"""Proteins against a library of families. A batch of proteins is the database that each family searches."""

import warnings
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Literal, get_args

import numpy as np

from hypsi.core.alphabet import encode
from hypsi.core.errors import InputError, OptionError
from hypsi.core.hits import Hit
from hypsi.core.keywords import FeatureKeywords, JumpKeywords, ScanKeywords
from hypsi.core.options import Options, thread_count
from hypsi.core.progress import Progress
from hypsi.core.sequence import Protein
from hypsi.core.targets import Targets
from hypsi.core.threads import ordered_map, thread_plan
from hypsi.io.queries import Query
from hypsi.io.sequences.frames import Translation
from hypsi.methods.features.method import FeatureFinder
from hypsi.methods.features.model import FeatureSettings
from hypsi.methods.jump.settings import JumpSettings
from hypsi.methods.method import Method
from hypsi.methods.scan.chain import describe
from hypsi.methods.scan.library import Library, library_files, open_library
from hypsi.methods.scan.result import ScanResult

ScanMethod = Literal["hybrid", "jump", "features"]
METHODS = get_args(ScanMethod)
# A cutoff of 10 would list ten chance families for every protein. This one lists one for every tenth.
DEFAULT_EVALUE = 0.1
_KEYWORDS = {"hybrid": ScanKeywords, "jump": JumpKeywords, "features": FeatureKeywords}


@dataclass(frozen=True)
class Scan(Method[ScanResult]):
    """`method` is one of METHODS."""

    method: str
    jumping: JumpSettings
    training: FeatureSettings = field(default_factory=FeatureSettings)
    with_profile: bool = False
    # Each family is set up once a group, which then costs under a tenth of searching it.
    group_size = 10_000

    def __post_init__(self) -> None:
        if self.method not in METHODS:
            raise OptionError(f"method must be one of {', '.join(METHODS)}")
        if self.method != "jump" and self.jumping != JumpSettings():
            raise OptionError("--jump-cost and --max-rows need --method jump")
        if self.method != "features" and (self.with_profile or self.training != FeatureSettings()):
            raise OptionError("--topology, --adaptation and --with-profile need --method features")
        for name in sorted(
            ScanKeywords.__annotations__.keys() - _KEYWORDS[self.method].__annotations__.keys()
        ):
            if getattr(self.options, name) != getattr(Options, name):
                raise OptionError(f"--{name.replace('_', '-')} does not apply to --method {self.method}")

    @property
    def _finder(self) -> Any:
        if self.method == "features":
            return FeatureFinder(self.options, self.training, self.with_profile)
        from hypsi.methods.scan.finders import Finder

        return Finder(self.options, self.jumping if self.method == "jump" else None)

    def check(self, query: Query, source: str) -> str:
        if not isinstance(query, Protein):
            cause = (
                "this holds an alignment or a profile; scan takes the proteins first, and then the library"
            )
            raise InputError(cause, source)
        return query.id

    def translation(self, name: str) -> Translation:
        return Translation.of(self.options)

    def files(self, name: str) -> list[str]:
        with warnings.catch_warnings(action="ignore"):  # `open` names the files that it skips.
            return library_files(name)

    def open(self, name: str) -> Library:
        finder, threads = self._finder, thread_count(self.options.threads)
        read = finder.read if self.method == "features" else None
        return open_library(name, library_files(name), finder.prepare, finder.settings, threads, read)

    def checksum(self, targets: Library) -> int:
        return targets.checksum

    def results(self, queries: Sequence[Any], targets: Library, progress: Progress) -> Iterator[ScanResult]:
        residues = encode("".join(map(_scored_letters, queries)))
        residues.flags.writeable = False
        offsets = np.cumsum([0, *map(len, queries)], dtype=np.int64)
        proteins = Targets("queries", residues, offsets, np.zeros(0, np.uint8), np.zeros_like(offsets))
        finder, count = self._finder, len(targets)
        at_once, threads = thread_plan(count, self.options.threads)
        searches = ordered_map(
            lambda each: (each, finder.find(each, proteins, count, threads)), targets, at_once
        )
        found: list[list[Hit]] = [[] for _ in queries]
        for index, (family, hits) in enumerate(searches):
            named = {"id": family.id, "description": family.description, "length": family.length}
            for hit in hits:
                domains = tuple(replace(domain, target_id=queries[hit.index].id) for domain in hit.domains)
                found[hit.index].append(replace(hit, index=index, domains=domains, **named))
            progress.report((index + 1) / count)
        return (
            describe(*pair, self.options.max_hits, self.options.evalue)
            for pair in zip(queries, found, strict=True)
        )


def _scored_letters(protein: Protein) -> str:
    letters = bytearray(protein.residues.encode())
    for start, end in protein.masked:
        letters[start:end] = b"X" * (end - start)
    return letters.decode()
