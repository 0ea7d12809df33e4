"""What the driver asks of every method."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, Generic, TypeVar

from hypsi.core.options import Options
from hypsi.core.targets import checksum_of
from hypsi.db.database import Database
from hypsi.io.queries import Query, id_of
from hypsi.methods.watch import Watch

Found = TypeVar("Found")


@dataclass(frozen=True)
class Method(Generic[Found]):
    """A way to turn a query and targets into a result. Its fields are all that the result depends on.

    A method defines `result`, or else `results` and a `group_size`, if queries can share a pass.
    """

    options: Options
    # The most queries, and residues of them, that `results` is given at once.
    group_size: ClassVar[int] = 1
    group_residues: ClassVar[int] = 2_000_000

    def check(self, query: Query, source: str) -> str:
        """Refuse, before any search, a query that cannot be used. Gives the name for its files."""
        return id_of(query)

    def files(self, name: str) -> list[str]:
        """The files that `open` will read, which no output may replace."""
        return [name]

    def open(self, name: str) -> Any:
        """The targets, with a `name`, a length and a `residue_count`. Each worker opens its own."""
        return Database.open(name)

    def checksum(self, targets: Any) -> int:
        return checksum_of(targets)

    def result(self, query: Query, targets: Any, watch: Watch) -> Found:
        raise NotImplementedError

    def results(self, queries: Sequence[Query], targets: Any, watch: Watch) -> Iterable[Found]:
        """In order. No result may depend on the other queries."""
        return [self.result(query, targets, watch) for query in queries]

    def notes(self, result: Found) -> list[str]:
        """Lines for standard error. Those of an interim result are the start of them."""
        return []

    def warnings(self, result: Found) -> list[str]:
        """These travel with the result, so that a cluster's user hears them too."""
        return []
