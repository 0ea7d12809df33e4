"""HMMER 3's binary models: the .h3m file of hmmpress, and what `hmmconvert -b` writes."""

import struct
from collections.abc import Iterable, Iterator
from typing import NoReturn

import numpy as np

from hypsi.core.alphabet import AMINO_ACIDS
from hypsi.core.curation import CUTOFF_KINDS, Curation, Cutoff, HmmerParameters
from hypsi.core.errors import InputError
from hypsi.io import limits
from hypsi.io.profiles.hmmer_reader import profile_of_model
from hypsi.io.profiles.hmmer_writer import HMMER_ORDER, hmmer_parameters, node_moves
from hypsi.io.profiles.imported import check_column_count
from hypsi.io.source import decode_line
from hypsi.io.text import one_word
from hypsi.profile.model import Profile
from hypsi.profile.recipe import choose_recipe

# The first four bytes of a model, as little-endian machines write them, and the format that they stand for.
_FORMATS = {
    bytes([last, 0xED, 0xED, 0xE8]): name for last, name in zip(b"\xb7\xb8\xb9\xb0\xba", "bcdef", strict=True)
}
_NEWEST = next(magic for magic, name in _FORMATS.items() if name == "f")
_AMINO_ALPHABET = 3
# The bits by which a model says which optional fields follow.
_DESCRIPTION, _REFERENCE, _STRUCTURE, _STATISTICS, _MAP, _ACCESSION = (1 << n for n in (1, 2, 3, 7, 8, 9))
_ACCESSIBILITY, _COMPOSITION, _CONSENSUS, _MASK = (1 << n for n in (13, 14, 16, 17))
_HAS_CUTOFF: dict[str, int] = {kind: 1 << bit for bit, kind in enumerate(CUTOFF_KINDS, 10)}
_FROM_HMMER_ORDER = [sorted(AMINO_ACIDS).index(acid) for acid in AMINO_ACIDS]


def is_binary_hmm(head: bytes) -> bool:
    return head[:4] in _FORMATS


class _Stream:
    """The fields of a file, whose chunks are read as they are needed."""

    def __init__(self, chunks: Iterable[bytes], name: str) -> None:
        self.name, self.model_number = name, 0
        self._chunks, self._unread = iter(chunks), bytearray()

    def has(self, size: int) -> bool:
        while len(self._unread) < size and (chunk := next(self._chunks, None)) is not None:
            self._unread += chunk
        return len(self._unread) >= size

    def refuse(self, cause: str) -> NoReturn:
        raise InputError(f"binary HMM number {self.model_number:,}: {cause}", self.name)

    def take(self, size: int) -> bytes:
        if not self.has(size):
            self.refuse("the file is cut short")
        data = bytes(self._unread[:size])
        del self._unread[:size]
        return data

    def integer(self) -> int:
        return int.from_bytes(self.take(4), "little", signed=True)

    def floats(self, rows: int, width: int) -> np.ndarray:
        with np.errstate(invalid="ignore"):
            return np.frombuffer(self.take(4 * rows * width), "<f4").reshape(rows, width).astype(np.float64)

    def text(self) -> str:
        if not 0 <= (size := self.integer()) <= limits.HEADER_CHARACTERS:
            self.refuse("the file is damaged: a text has an impossible length")
        return decode_line(self.take(size).rstrip(b"\0"))


def read_binary_hmms(chunks: Iterable[bytes], name: str) -> Iterator[Profile]:
    stream, uniform = _Stream(chunks, name), choose_recipe().uniform_transitions()
    while stream.has(1):
        stream.model_number += 1
        yield _read_model(stream, uniform)


def _read_model(stream: _Stream, uniform: np.ndarray) -> Profile:
    version = _FORMATS.get(stream.take(4)) or stream.refuse("the file is damaged: no model starts here")
    flags, length, alphabet = stream.integer(), stream.integer(), stream.integer()
    if alphabet != _AMINO_ALPHABET:
        stream.refuse("it is no model of proteins")
    check_column_count(length, stream.name)
    matches, _inserts, moves = (
        stream.floats(*shape) for shape in ((length, 20), (length + 1, 20), (length + 1, 7))
    )
    name = stream.text()
    accession, description = (stream.text() if flags & bit else "" for bit in (_ACCESSION, _DESCRIPTION))
    marked = (_REFERENCE, _MASK, _CONSENSUS, _STRUCTURE, _ACCESSIBILITY)
    # Each line of marks has a spare byte at either end.
    marks = {bit: stream.take(length + 2)[1:-1] for bit in marked if flags & bit}
    stream.text()  # The command that built it.
    stream.take(12 if version >= "c" else 8)  # Two counts of sequences, and the longest match.
    stream.text()  # Its date.
    stream.take(4 * (length + 1) * bool(flags & _MAP) + 4)  # The alignment's columns and checksum.
    statistics, pairs = stream.floats(1, 6)[0], stream.floats(len(CUTOFF_KINDS), 2)
    composition = stream.floats(1, 20)[0] if flags & _COMPOSITION else np.zeros(0)
    chances = np.concatenate([matches.ravel(), moves.ravel(), composition])
    if not ((chances >= 0) & (chances < 1.01)).all() or not matches.any(axis=1).all():
        stream.refuse("the file is damaged: a value is no probability")
    if not np.isfinite([*statistics, *pairs.ravel()]).all():
        stream.refuse("the file is damaged: a cutoff or statistic is no number")
    # A text model has two decimals, which single precision only comes close to.
    cutoffs = tuple(
        Cutoff(kind, *(round(bits, 4) for bits in pair))
        for kind, pair in zip(CUTOFF_KINDS, pairs.tolist(), strict=True)
        if flags & _HAS_CUTOFF[kind]
    )
    hmmer = None
    if cutoffs and flags & _STATISTICS and flags & _COMPOSITION:
        hmmer = HmmerParameters(*(tuple(each.tolist()) for each in (moves[0], composition, statistics)))
    curation = Curation(one_word(accession) if accession else "", cutoffs, hmmer)
    names = (one_word(name), description, marks.get(_CONSENSUS, b"").decode("ascii", "replace"))
    return profile_of_model(names, matches[:, _FROM_HMMER_ORDER], moves[1:], curation, uniform)


def pack_binary_hmm(profile: Profile) -> bytes:
    """All that HMMER needs to score with this profile and to apply its cutoffs."""
    parameters, curation, length = hmmer_parameters(profile), profile.curation, len(profile)
    flags = _STATISTICS | _COMPOSITION | _CONSENSUS | sum(_HAS_CUTOFF[each.kind] for each in curation.cutoffs)
    # HMMER scores every insertion as background, whatever a model says, so any frequencies will do.
    inserts = np.tile(parameters.composition, (length + 1, 1))
    columns = (profile.probabilities[:, HMMER_ORDER], inserts, node_moves(profile))
    pairs = [bits for kind in CUTOFF_KINDS for bits in (curation.cutoff(kind) or Cutoff(kind, 0, 0))[1:]]
    name = one_word(profile.id).encode("utf-8", "replace") + b"\0"
    return b"".join(
        [
            _NEWEST + struct.pack("<3i", flags, length, _AMINO_ALPHABET),
            *(values.astype("<f4").tobytes() for values in columns),
            struct.pack("<i", len(name)) + name + b" %s\0" % profile.sequence.encode(),
            # It has no command, counts of sequences, longest match, date or checksum.
            struct.pack("<iifiii", 0, -1, -1, -1, 0, 0),
            struct.pack("<32f", *parameters.statistics, *pairs, *parameters.composition),
        ]
    )
