"""What the driver asks of every method."""

import os
import sys
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any, ClassVar, Generic, NamedTuple, Self, TypeVar

from hypsi.core.options import Options
from hypsi.core.progress import Progress
from hypsi.core.targets import Targets, checksum_of
from hypsi.db.database import Database, search_store, store_of
from hypsi.db.translated import may_be_nucleotides, open_translated
from hypsi.io.queries import Query, check_length, id_of
from hypsi.io.sequences.frames import Translation

Found = TypeVar("Found")


# The most queries that share a pass. They keep 64 cores busy on what a disk reads at 0.5 GB a second.
_PASS_QUERIES, _PASS_RESIDUES = 128, 100_000
# With fewer blocks than this for each, threads would idle at the end of every pass.
_BLOCKS_A_THREAD = 4


class Sharing(NamedTuple):
    """The most queries that `results` is given at once, their most residues, and the threads they can use."""

    queries: int
    residues: int
    threads: int = sys.maxsize


def shared_pass(targets: Targets) -> Sharing:
    """Queries go one by one through a database that is in memory, and in groups through any other."""
    store = store_of(targets)
    if store is None or store.is_small:
        return Sharing(1, _PASS_RESIDUES)
    block_count = store.block_count and search_store(targets).block_count
    threads = sys.maxsize if not block_count else max(1, block_count // _BLOCKS_A_THREAD)
    return Sharing(_PASS_QUERIES, _PASS_RESIDUES, threads)


@dataclass(frozen=True)
class Method(Generic[Found]):
    """A way to turn a query and targets into a result. Its fields are all that the result depends on.

    A method defines `result`, or else `results` and a `group_size` or `sharing`, if queries can share a pass.
    """

    options: Options
    # The most queries, and residues of them, that `results` is given at once.
    group_size: ClassVar[int] = 1
    group_residues: ClassVar[int] = 2_000_000

    # What one of the targets is called, and what several are.
    unit: ClassVar[tuple[str, str]] = ("sequence", "sequences")

    def uses_prior(self) -> bool:
        """Whether it builds profiles, so that reports name their prior."""
        return True

    def check(self, query: Query, source: str) -> str:
        """Refuse, before any search, a query that cannot be used. Gives the name for its files."""
        check_length(query, source)
        return id_of(query)

    def files(self, name: str) -> list[str]:
        """The files that `open` will read, which no output may replace."""
        return [name]

    def open(self, name: str) -> Any:
        """The targets, with a `name`, a length and a `residue_count`. Each worker opens its own."""
        if (translation := self.translation(name)).allows_proteins:
            return open_translated(name, translation)
        return Database.open(name)

    def translation(self, name: str) -> Translation:
        """How nucleotides are read. With --translate, either the queries or these targets must hold some."""
        return Translation.of(
            self.options, allows_proteins=self.options.translate and may_be_nucleotides(name)
        )

    def about(self, targets: Any) -> Any:
        """What the method's own layouts say of the targets, beyond their name and size."""
        return None

    def checksum(self, targets: Any) -> int:
        return checksum_of(targets)

    def sharing(self, targets: Any) -> Sharing:
        return Sharing(self.group_size, self.group_residues)

    def for_workers(self) -> Self:
        """The same method for a process that runs in another folder."""
        options = self.options
        paths = {name: path for name in ("matrix", "model") if (path := getattr(options, name)) is not None}
        absolute: dict[str, Any] = {
            name: os.path.abspath(path) for name, path in paths.items() if os.path.exists(path)
        }
        return replace(self, options=replace(options, **absolute))

    def result(self, query: Query, targets: Any, progress: Progress) -> Found:
        raise NotImplementedError

    def results(self, queries: Sequence[Query], targets: Any, progress: Progress) -> Iterable[Found]:
        """In order. No result may depend on the other queries."""
        return [self.result(query, targets, progress) for query in queries]

    def notes(self, result: Found) -> list[str]:
        """Lines for standard error. Those of an interim result are the start of them."""
        return []

    def warnings(self, result: Found) -> list[str]:
        """These travel with the result, so that a cluster's user hears them too."""
        return []
