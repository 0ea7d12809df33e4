"""A database as a run of blocks, which threads load side by side and then let go.

Most files do not say how many sequences they hold. The first pass counts them as it searches.
"""

from __future__ import annotations

import bisect
import functools
import threading
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any, NamedTuple, TypeVar

import numpy as np

from hypsi.core.errors import InputError, warn
from hypsi.core.targets import Targets, arrays_of, checksum_of, codes_of, header_of, marks_of, new_fingerprint
from hypsi.core.threads import ordered_map
from hypsi.db.batches import Batch, Gathered, dna_indices, lengths_of, warn_of_dna
from hypsi.db.blast.defline import Defline
from hypsi.io.sequences.records import Record

Found = TypeVar("Found")

# A usual query spends about 10 ms on a block, and Python 2% of that.
BLOCK_BYTES = 1 << 22
# A smaller file is checked whole on opening, and kept in memory.
SMALL_BYTES = 16 << 20
_NAMED_WARNINGS = 40
# After this many loads beyond one pass, looking sequences up by their blocks is dearer than a copy.
_SPARE_LOOKUPS = 200
NO_HEADERS = np.zeros(0, np.uint8)


class EmptyDatabase(InputError):
    """A pass found no sequence."""


class Size(NamedTuple):
    sequences: int
    residues: int


class Members(NamedTuple):
    """Sequence n has the position `places[n]` in the database, and is `residues[starts[n]:ends[n]]`."""

    residues: np.ndarray
    places: np.ndarray
    starts: np.ndarray
    ends: np.ndarray


class Block(Targets):
    """Consecutive sequences. `first` is the position of the first, if the store has them all at hand.

    `warnings` are those that reading them gave. If they are representatives, `members` takes the places of
    some and gives their clusters. `words` is their stored index.
    """

    members: Callable[[np.ndarray], Members] | None = None
    words: np.ndarray | None = None
    encoded_deflines: Callable[[int], bytes] | None = None

    def __init__(
        self,
        residues: np.ndarray,
        offsets: np.ndarray,
        header: Callable[[int], str],
        *,
        first: int | None = None,
        warnings: Sequence[str] = (),
    ) -> None:
        super().__init__("a block", residues, offsets, NO_HEADERS, offsets)
        self._header_at, self.first, self.warnings = header, first, warnings

    def _header(self, index: int) -> str:
        return self._header_at(index)


Loader = Callable[[], Block]


def copy_of(targets: Targets, places: np.ndarray, *, headers: bool = True) -> Batch:
    """The sequences at these rising places."""
    residues, offsets = arrays_of(targets)
    lengths = offsets[places + 1] - offsets[places]
    if len(places) == len(targets):
        codes = residues[offsets[0] : offsets[-1]].tobytes()
    else:
        codes = b"".join([codes_of(targets, place).data for place in places.tolist()])
    texts = (
        [header_of(targets, place).encode("utf-8", "replace") for place in places.tolist()] if headers else []
    )
    return Batch(codes, lengths, b"".join(texts), lengths_of(texts))


class Tally(NamedTuple):
    """What a pass learns of a block. All but `size` stays empty once the database has been counted."""

    size: Size
    marks: bytes = b""
    warnings: Sequence[str] = ()
    dna_count: int = 0
    first_dna: str = ""


class Store:
    """A database that is read a block at a time. `size` and `fingerprint` are None until they are known.

    `block_count` is None if the blocks can only be read from the start. `at_hand` is set if any sequence can
    be had without a pass, by `fetch`. `stamps` change with the files, where `checksum` might not.
    """

    # Whether a copy of sequences needs their headers, or can ask the store for those of its hits.
    copies_headers = True
    warns_of_dna = False
    # Whether every machine that opens it has the same blocks, and can load any.
    is_on_disk = True
    is_small = False
    has_words = is_clustered = False
    # Whether another process tells the user what is odd in it.
    is_quiet = False

    def __init__(self, name: str, block_count: int | None) -> None:
        self.name, self.block_count = name, block_count
        self.size: Size | None = None
        self.fingerprint: str | None = None
        self.at_hand: Targets | None = None
        self.gathered: Targets | None = None
        self.stamps: Sequence[int] = ()
        # Set where other machines share in each pass. It takes the work, and gives what each block yields.
        self.spread: Callable[[Any, int, Any], Iterator[Any]] | None = None
        self._firsts: list[int] = []
        self._lock, self._lookups = threading.RLock(), 0
        self._looked_at: tuple[int, Block] | None = None

    def __getstate__(self) -> dict[str, Any]:
        """Another process reads the files for itself."""
        return vars(self) | dict.fromkeys(("_lock", "_looked_at", "gathered", "spread"))

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, _lock=threading.RLock())

    def load(self, number: int) -> Block:
        raise NotImplementedError

    def checksum(self) -> int:
        raise NotImplementedError

    def loaders(self, numbers: range | None = None) -> Iterator[Loader]:
        """For these blocks, or for all. The loaders do the work, on any thread."""
        assert self.block_count is not None
        return (
            functools.partial(self.load, n) for n in (range(self.block_count) if numbers is None else numbers)
        )

    def share_read(self, block_count: int) -> float:
        """For the progress bar."""
        return min(block_count / (self.block_count or 1), 1)

    def tally(self, block: Block, *, in_full: bool) -> Tally:
        residues, offsets = arrays_of(block)
        size = Size(len(block), int(offsets[-1] - offsets[0]))
        if not in_full:
            return Tally(size)
        dna = dna_indices(residues, offsets) if self.warns_of_dna else []
        label = Record(header_of(block, dna[0]), self.name).label if dna else ""
        return Tally(size, marks_of(residues, offsets), block.warnings, len(dna), label)

    def counted(self, visits: Iterable[tuple[Tally, Found]], *, in_full: bool) -> Iterator[tuple[int, Found]]:
        """Takes all blocks in order, and gives the position at which each starts."""
        firsts, residues, digest, warnings, dna_count, first_dna = [0], 0, new_fingerprint(), 0, 0, ""
        for tally, found in visits:
            tally = Tally(tally.size, tally.marks) if self.is_quiet else tally
            yield firsts[-1], found
            firsts.append(firsts[-1] + tally.size.sequences)
            residues += tally.size.residues
            digest.update(tally.marks)
            for message in tally.warnings[: max(0, _NAMED_WARNINGS - warnings)]:
                warn(message)
            warnings += len(tally.warnings)
            dna_count, first_dna = dna_count + tally.dna_count, first_dna or tally.first_dna
        if not in_full:
            return
        if not residues:
            raise EmptyDatabase("there is no sequence in it", self.name)
        if warnings > _NAMED_WARNINGS:
            warn(f"{self.name}: further warnings of this kind are left out")
        if dna_count:
            warn_of_dna(self.name, dna_count, first_dna)
        self._firsts, self.size, self.fingerprint = firsts, Size(firsts[-1], residues), digest.hexdigest()

    def read(self, work: Callable[[Block], Found], threads: int = 1) -> Iterator[Found]:
        """One pass, with `work` done on the threads."""
        in_full = self.fingerprint is None

        def visit(load: Loader) -> tuple[Tally, Found]:
            block = load()
            return self.tally(block, in_full=in_full), work(block)

        return (
            found for _, found in self.counted(ordered_map(visit, self.loaders(), threads), in_full=in_full)
        )

    def count(self) -> Size:
        """It takes a pass of its own if no search has made one."""
        with self._lock:
            if self.size is None:
                self.identify()
        assert self.size is not None
        return self.size

    def identify(self) -> str:
        with self._lock:
            for _ in self.read(len) if self.fingerprint is None else ():
                pass
        assert self.fingerprint is not None
        return self.fingerprint

    def batches(self) -> Iterator[Batch]:
        return self.read(lambda block: copy_of(block, np.arange(len(block))))

    def whole(self) -> Targets:
        """All sequences in one array, which moves to a temporary file if it is large."""
        with self._lock:
            if self.gathered is None:
                copies = Gathered()
                for batch in self.read(lambda block: self.copy(block, np.arange(len(block)))):
                    copies.add(batch)
                self.gathered = self.named(copies, int)
        return self.gathered

    def copy(self, block: Block, places: np.ndarray) -> Batch:
        return copy_of(block, places, headers=self.copies_headers)

    def named(self, copies: Gathered, position: Callable[[int], int]) -> Targets:
        """Copies as targets. `position` tells where each stood in the database."""
        if self.copies_headers:
            return Targets(self.name, *copies.arrays())
        return Block(*copies.arrays()[:2], lambda place: self.header(position(place)))

    def fetch(self, indices: np.ndarray) -> tuple[Targets, np.ndarray]:
        """Of a store that has them `at_hand`: targets that hold these sequences, and their places there."""
        assert self.at_hand is not None
        return self.at_hand, indices

    def header(self, index: int) -> str:
        return header_of(*self.locate(index))

    def deflines(self, index: int) -> list[Defline]:
        """The proteins that share a sequence. Empty unless it comes from a BLAST database."""
        return []

    def block_of(self, index: int) -> tuple[int, int]:
        """The number of a sequence's block, and its place there."""
        self.identify()
        number = bisect.bisect_right(self._firsts, index) - 1
        return number, index - self._firsts[number]

    def locate(self, index: int) -> tuple[Targets, int]:
        """Targets that hold this sequence, and its place among them."""
        if self.at_hand is not None:
            return self.at_hand, index
        if (
            self.gathered is not None
            or self.block_count is None
            or self._lookups > self.block_count + _SPARE_LOOKUPS
        ):
            return self.whole(), index
        number, place = self.block_of(index)
        looked_at = self._looked_at
        if looked_at is None or looked_at[0] != number:
            self._lookups += 1
            self._looked_at = looked_at = number, self.load(number)
        return looked_at[1], place

    def for_search(self, block_residues: int) -> Store:
        """What a search should read. Sequences that are in memory come in blocks of this size."""
        return self if self.gathered is None else ArrayStore(self.gathered, block_residues)


def first_at(offsets: np.ndarray, position: int) -> int:
    """The first sequence that starts at this position or later. It touches few of the offsets."""
    return bisect.bisect_left(offsets, position, 0, len(offsets) - 1, key=int)


class ArrayStore(Store):
    """Targets that are in memory already, in blocks of any size."""

    is_on_disk = False
    is_small = True

    def __init__(self, targets: Targets, block_residues: int) -> None:
        super().__init__(targets.name, -(-targets.residue_count // block_residues))
        self.size, self.fingerprint = Size(len(targets), targets.residue_count), ""
        self.at_hand, self._step = targets, block_residues

    def load(self, number: int) -> Block:
        whole = self.at_hand
        assert whole is not None
        residues, offsets = arrays_of(whole)
        first, last = offsets[:-1].searchsorted([number * self._step, (number + 1) * self._step]).tolist()
        return Block(residues, offsets[first : last + 1], lambda n: header_of(whole, first + n), first=first)

    def checksum(self) -> int:
        assert self.at_hand is not None
        return checksum_of(self.at_hand)
