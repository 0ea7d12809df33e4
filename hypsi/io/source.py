"""A file, a pipe or standard input, as bytes or as lines of text, however it was compressed and saved."""

import codecs
import contextlib
import io
import itertools
import os
import re
import sys
from collections.abc import Iterable, Iterator
from typing import IO

from hypsi.core.errors import InputError
from hypsi.core.reads import note_read
from hypsi.io import limits
from hypsi.io.compression import compression_of, decompressed

AnyPath = str | os.PathLike[str]
NumberedLines = Iterable[tuple[int, str]]

# Small enough to stay in the processor's cache through the passes that a reader makes.
CHUNK_BYTES = 1 << 18
_NESTED_COMPRESSIONS = 3
_WIDE_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32-le",
    codecs.BOM_UTF32_BE: "utf-32-be",
    codecs.BOM_UTF16_LE: "utf-16-le",
    codecs.BOM_UTF16_BE: "utf-16-be",
}
_FOREIGN_FILES = {
    rb"PK\x03\x04": "a zip archive or an office document",
    rb"\xd0\xcf\x11\xe0": "an office document",
    rb"%PDF-": "a PDF document",
    rb"\{\\rtf": "a rich text document",
    rb"(?i)\s*<(!doctype|html|\?xml)": "a web page or an XML document",
    rb"(?s).{257}ustar(\x00|  \x00)": "a tar archive",
    rb"[^\x01-\x08]{0,2000}\x00\x00|[^>]{0,2000}[\x01-\x08]": "a binary file",
}


class Source:
    """Decompressed content that can be read once. `head` is its start, for recognising the format."""

    def __init__(self, chunks: Iterable[bytes], name: str) -> None:
        self.name = name
        self.head, self.chunks = _peek(iter(chunks))
        self.compressed = False
        for _ in range(_NESTED_COMPRESSIONS):
            if kind := compression_of(self.head):
                self.compressed = True
                self.head, self.chunks = _peek(decompressed(self.chunks, kind, name))

    def read(self, limit: int) -> bytes:
        """All the bytes, not decoded."""
        parts, size = [], 0
        for chunk in self.chunks:
            size += len(chunk)
            if size > limit:
                raise InputError(f"the file is larger than the limit of {limit:,} bytes", self.name)
            parts.append(chunk)
        return b"".join(parts)

    def head_lines(self) -> list[str]:
        """The lines of `head`, of which the last may be cut. Refuses what is no plain text."""
        text = b"".join(_with_unix_newlines(_narrowed([self.head], self.head))).replace(codecs.BOM_UTF8, b"")
        for signature, kind in _FOREIGN_FILES.items():
            if re.match(signature, text):
                raise InputError(f"this is {kind}, not a format that hypsi reads", self.name)
        return [decode_line(line) for line in text.split(b"\n")]

    def blocks(self) -> Iterator[tuple[int, bytes]]:
        """Runs of whole lines, each ended by a newline, with the number of the first. Not yet decoded."""
        number, size = 1, 0
        unfinished: list[bytes] = []
        for chunk in _with_unix_newlines(_narrowed(self.chunks, self.head)):
            end = chunk.rfind(b"\n") + 1
            if end:
                block = b"".join([*unfinished, chunk[:end]])
                yield number, _without_marks(block)
                number += block.count(b"\n")
                unfinished, size = [], 0
            unfinished.append(chunk[end:])
            size += len(chunk) - end
            if size > limits.RECORD_BYTES:
                cause = f"the line is longer than the limit of {limits.RECORD_BYTES:,} bytes"
                raise InputError(f"{cause}; it starts with {unfinished[0][:30]!r}", self.name, number)
        # DOS ends a text file with Ctrl-Z.
        if last := b"".join(unfinished).rstrip(b"\x1a"):
            yield number, _without_marks(last) + b"\n"

    def lines(self) -> Iterator[tuple[int, str]]:
        """Each line with its number, from 1, and without its line end."""
        for number, block in self.blocks():
            yield from lines_of(block, number)


@contextlib.contextmanager
def open_source(path: AnyPath) -> Iterator[Source]:
    """Open a file or a pipe. "-" is standard input."""
    name = name_of(path)
    if os.fspath(path) == "-":
        if sys.stdin is None:
            raise InputError("it is closed", name)
        yield Source(_chunks_of(sys.stdin.buffer, name), name)
    else:
        with open_binary(path) as stream:
            yield Source(_chunks_of(stream, name), name)


def open_binary(path: AnyPath) -> IO[bytes]:
    note_read(path)
    try:
        return open(path, "rb")
    except IsADirectoryError as error:
        raise InputError("this is a folder, not a file", path) from error
    except FileNotFoundError as error:
        raise InputError("no such file", path) from error
    except (OSError, ValueError) as error:
        raise InputError(f"cannot read: {getattr(error, 'strerror', None) or error}", path) from error


def name_of(path: AnyPath) -> str:
    """What messages call the input."""
    return "standard input" if os.fspath(path) == "-" else os.fspath(path)


def text_lines(data: bytes, name: str) -> Iterator[tuple[int, str]]:
    """The numbered lines of a file that is already in memory."""
    return Source((data[at : at + CHUNK_BYTES] for at in range(0, len(data), CHUNK_BYTES)), name).lines()


def lines_of(block: bytes, first_number: int) -> Iterator[tuple[int, str]]:
    if block.isascii() and len(block) <= 2 * CHUNK_BYTES:
        return enumerate(block.decode().removesuffix("\n").split("\n"), first_number)
    return enumerate((decode_line(line.removesuffix(b"\n")) for line in io.BytesIO(block)), first_number)


def decode_line(line: bytes) -> str:
    """UTF-8, or else Windows' superset of Latin-1. Line by line, as joined files mix them."""
    try:
        return line.decode()
    except UnicodeDecodeError:
        return line.decode("cp1252", "replace")


def _chunks_of(stream: IO[bytes], name: str) -> Iterator[bytes]:
    try:
        while chunk := stream.read(CHUNK_BYTES):
            yield chunk
    except OSError as error:
        raise InputError(f"cannot read: {error.strerror or error}", name) from error


def _peek(chunks: Iterator[bytes]) -> tuple[bytes, Iterator[bytes]]:
    start = bytearray()
    for chunk in chunks:
        start += chunk
        if len(start) >= CHUNK_BYTES:
            break
    return bytes(start[:CHUNK_BYTES]), itertools.chain([bytes(start)], chunks)


def _wide_encoding(head: bytes) -> str | None:
    for mark, encoding in _WIDE_MARKS.items():
        if head.startswith(mark):
            return encoding
    if re.match(rb"([\t-~]\x00){4}", head):
        return "utf-16-le"
    return "utf-16-be" if re.match(rb"(\x00[\t-~]){4}", head) else None


def _narrowed(chunks: Iterable[bytes], head: bytes) -> Iterable[bytes]:
    """UTF-16 and UTF-32 as UTF-8, and anything else as it is."""
    encoding = _wide_encoding(head)
    return (text.encode() for text in codecs.iterdecode(chunks, encoding, "replace")) if encoding else chunks


def _with_unix_newlines(chunks: Iterable[bytes]) -> Iterator[bytes]:
    after_return = False
    for chunk in filter(None, chunks):
        text = chunk.removeprefix(b"\n") if after_return else chunk
        after_return = chunk.endswith(b"\r")
        yield text.replace(b"\r\n", b"\n").replace(b"\r", b"\n") if b"\r" in text else text


def _without_marks(block: bytes) -> bytes:
    """Joined files have byte-order marks in the middle too."""
    return block.replace(codecs.BOM_UTF8, b"") if b"\xef" in block else block
