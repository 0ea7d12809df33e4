"""A round's hits, which stay in arrays until someone asks for an object."""

from __future__ import annotations

import math
import operator
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, overload

import numpy as np

from hypsi.align.chain import architecture_flags
from hypsi.align.steps import Paths, a3m_rows, spell
from hypsi.core import tuning
from hypsi.core.alphabet import decode, encode
from hypsi.core.choices import EXCLUDED, FORCED
from hypsi.core.hits import BY_EMBEDDINGS, BY_PROFILE, Alignment, Hit
from hypsi.core.runs import places_of_runs
from hypsi.core.sequence import split_header
from hypsi.core.targets import Targets, arrays_of, header_of
from hypsi.engine.search import Domains
from hypsi.profile.model import Profile, letter_weights
from hypsi.simd.jit import read_only

# A hit's place in the targets, its position in the database, where its letters lie, and its run of domains.
# The fields from `first_round` on are for an iterated search to fill in.
HIT = np.dtype(
    [(name, "i8") for name in ("place", "index", "start", "length", "first", "count")]
    + [("score", "f8"), ("log_evalue", "f8"), ("first_round", "i4"), ("entry", "f8"), ("weakest", "f8")]
    + [(name, "?") for name in ("has_entered", "included", FORCED, EXCLUDED)]
)
# Hits, or rows, that are spelled out together.
_BATCH = 256
# Up to this many objects take some tens of megabytes.
_FEW = 10_000
_SPANS = ["query_start", "query_end", "target_start", "target_end", "core_start", "core_end"]


@dataclass(frozen=True, eq=False, repr=False)
class Hits(Sequence[Hit]):
    """Behaves like a tuple of them. Each hit's domains are a run of `domains.records`, best first."""

    profile: Profile
    targets: Targets
    table: np.ndarray
    domains: Domains
    domain_log_evalues: np.ndarray
    summed: bool = False

    @property
    def indices(self) -> np.ndarray:
        return self.table["index"]

    @property
    def lengths(self) -> np.ndarray:
        return self.table["length"]

    @property
    def scores(self) -> np.ndarray:
        return self.table["score"]

    @property
    def log_evalues(self) -> np.ndarray:
        return self.table["log_evalue"]

    def where(self, chosen: np.ndarray | slice) -> Hits:
        """Those that a mask, an array of numbers or a slice picks."""
        return replace(self, table=self.table[chosen])

    def cut(self, evalue: float, most: int | None) -> Hits:
        """The start of the list. Domains that are added up are all shown."""
        count = int(self.log_evalues.searchsorted(math.log(evalue), "right"))
        hits = self.where(slice(min(count, int(most or count))))
        return hits if self.summed else hits.with_domains(self.domain_log_evalues <= math.log(evalue))

    def letters(self) -> Iterator[memoryview]:
        """Each target's codes."""
        residues = np.ascontiguousarray(arrays_of(self.targets)[0]).data
        return (
            residues[start : start + length] for start, length in self.table[["start", "length"]].tolist()
        )

    def settled(self) -> Sequence[Hit]:
        """A real tuple, unless that would be large."""
        return tuple(self) if len(self) <= _FEW else self

    def domain_numbers(self) -> tuple[np.ndarray, np.ndarray]:
        """For every domain in order: the number of its hit, and of its record."""
        counts = self.table["count"]
        return np.repeat(np.arange(len(self)), counts), places_of_runs(self.table["first"], counts)

    def with_domains(self, kept: np.ndarray) -> Hits:
        """`kept` is a mask of the records. A hit always keeps its best domain."""
        owners, numbers = self.domain_numbers()
        chosen, table = kept[numbers] | (numbers == self.table["first"][owners]), self.table.copy()
        table["count"] = np.bincount(owners[chosen], minlength=len(self))
        table["first"], numbers = table["count"].cumsum() - table["count"], numbers[chosen]
        domains = Domains(self.domains.records[numbers], self.domains.steps)
        return replace(
            self, table=table, domains=domains, domain_log_evalues=self.domain_log_evalues[numbers]
        )

    def paths(self, owners: np.ndarray, numbers: np.ndarray) -> Paths:
        """Some of the `domain_numbers`, as kernels read them."""
        starts, residues = self.table["start"][owners], read_only(arrays_of(self.targets)[0])
        records, steps = self.domains
        return Paths(records[numbers], steps, residues, starts, starts + self.lengths[owners])

    def rows(self) -> Iterator[tuple[str, str]]:
        """A header and an A3M row for each domain."""
        return self.rows_of(*self.domain_numbers())

    def rows_of(
        self, owners: np.ndarray, numbers: np.ndarray, *, trusted: bool = False
    ) -> Iterator[tuple[str, str]]:
        """Like `rows`, for some of the `domain_numbers`.

        A `trusted` row lacks the ends that chance could have added. Such an end would put a neighbouring
        domain into a profile, and later rounds would follow it.
        """
        width, overhang = len(self.profile), tuning.SAFE_OVERHANG if trusted else 1 << 40
        for at in range(0, len(numbers), _BATCH):
            own = owners[at : at + _BATCH]
            paths, spans = self.paths(own, numbers[at : at + _BATCH]), np.empty((len(own), 3), np.int64)
            text = np.empty(paths.records["steps"].sum() + width * len(own), np.uint8)
            a3m_rows(paths, width, overhang, text, spans)
            rows, done = text[: spans[-1, 2]].tobytes().decode(), 0
            for place, (start, end, stop) in zip(
                self.table["place"][own].tolist(), spans.tolist(), strict=True
            ):
                name, description = split_header(header_of(self.targets, place))
                yield f"{name}/{start + 1}-{end} {description}".strip(), rows[done:stop]
                done = stop

    def __len__(self) -> int:
        return len(self.table)

    @overload
    def __getitem__(self, key: int) -> Hit: ...

    @overload
    def __getitem__(self, key: slice) -> Sequence[Hit]: ...

    def __getitem__(self, key: int | slice) -> Hit | Sequence[Hit]:
        if isinstance(key, slice):
            return self.where(key).settled()
        number = range(len(self))[key]
        return next(iter(self.where(slice(number, number + 1))))

    def __iter__(self) -> Iterator[Hit]:
        for at in range(0, len(self), _BATCH):
            yield from self.where(slice(at, at + _BATCH))._objects()

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, tuple | Hits):
            return NotImplemented
        return len(self) == len(other) and all(map(operator.eq, self, other))

    def __hash__(self) -> int:
        return hash(tuple(self))

    def __add__(self, other: tuple[Hit, ...] | Hits) -> tuple[Hit, ...]:
        return (*self, *other)

    def __radd__(self, other: tuple[Hit, ...]) -> tuple[Hit, ...]:
        return (*other, *self)

    def __reduce__(self) -> tuple[Any, ...]:
        # Another process may not have the database.
        return tuple, (list(self),)

    def __repr__(self) -> str:
        return f"<{len(self):,} hits>"

    def _objects(self) -> Iterator[Hit]:
        owners, numbers = self.domain_numbers()
        paths, profile = self.paths(owners, numbers), self.profile
        records, text = paths.records, np.empty((4, paths.records["steps"].sum()), np.uint8)
        spell(paths, encode(profile.sequence), letter_weights(profile), text)
        query_rows, target_rows, midlines = (row.tobytes().decode() for row in text[:3])
        posteriors, done = text[3].tobytes(), 0
        facts = zip(
            records[[*_SPANS, "score", "steps", "suboptimal", "by_embeddings"]].tolist(),
            self.domain_log_evalues[numbers].tolist(),
            strict=True,
        )
        for place, index, start, length, _, count, total, log_evalue, *history in self.table.tolist():
            first_round, entry, weakest, has_entered, included, forced, excluded = history
            name, description = split_header(header_of(self.targets, place))
            domains, pieces = [], []
            for _ in range(count):
                (*spans, score, steps, suboptimal, by_embeddings), own_log_evalue = next(facts)
                part, done = slice(done, done + steps), done + steps
                domain = Alignment(
                    query_id=profile.id,
                    target_id=name,
                    query_start=spans[0],
                    query_end=spans[1],
                    target_start=spans[2],
                    target_end=spans[3],
                    query_row=query_rows[part],
                    target_row=target_rows[part],
                    midline=midlines[part],
                    posteriors=posteriors[part],
                    score=score,
                    log_evalue=own_log_evalue,
                    evidence=BY_EMBEDDINGS if by_embeddings else BY_PROFILE,
                    _core=range(spans[4], spans[5]),
                )
                domains.append(domain)
                if not suboptimal:
                    pieces.append(domain)
            marks = {FORCED: forced, EXCLUDED: excluded, BY_EMBEDDINGS: domains[0].evidence == BY_EMBEDDINGS}
            yield Hit(
                id=name,
                description=description,
                index=index,
                sequence=decode(arrays_of(self.targets)[0][start : start + length]),
                length=length,
                domains=tuple(domains),
                included=included,
                first_round=first_round or None,
                entry_log_evalue=entry if has_entered else None,
                path_log_evalue=weakest if has_entered else None,
                flags=architecture_flags(pieces) + tuple(mark for mark, holds in marks.items() if holds),
                _summed=(total, log_evalue) if self.summed else None,
            )
