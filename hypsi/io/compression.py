"""gzip, bzip2, xz and zstd, recognised by their first bytes.

The members of a file are read here one by one, because the usual file wrappers end without complaint at a
damaged later member (bzip2, xz) or in the middle of a cut one (zstd).
"""

import re
import zlib
from collections.abc import Iterator
from typing import Any

from hypsi.core.errors import InputError

_SIGNATURES = {
    "gzip": re.compile(rb"\x1f\x8b"),
    "bzip2": re.compile(rb"BZh[1-9](1AY&SY|\x17rE8P\x90)"),
    "xz": re.compile(rb"\xfd7zXZ\x00"),
    "zstd": re.compile(rb"\x28\xb5\x2f\xfd|[\x50-\x5f]\x2a\x4d\x18"),
}
_OUTPUT_STEP = 1 << 20
# zstandard cannot cap its output, so its input is capped: this much expands to 32 MB at most.
_ZSTD_INPUT_STEP = 1 << 10
# The window of `zstd --long=31`, the largest that the format allows.
_ZSTD_WINDOW = 1 << 31


def compression_of(head: bytes) -> str | None:
    return next((kind for kind, signature in _SIGNATURES.items() if signature.match(head)), None)


def decompressed(chunks: Iterator[bytes], kind: str, name: str) -> Iterator[bytes]:
    """The content of all members, in pieces of bounded size."""
    member = None
    for data in _pieces(chunks, _ZSTD_INPUT_STEP if kind == "zstd" else _OUTPUT_STEP >> 4):
        # Zero bytes between members are padding.
        while data := data if member else data.lstrip(b"\0"):
            member = member or _Member(kind, name)
            yield from member.expand(data)
            if not member.decoder.eof:
                break
            data, member = member.decoder.unused_data, None
    if member:
        raise InputError(f"the {kind} file is cut short", name)


def _pieces(chunks: Iterator[bytes], size: int) -> Iterator[bytes]:
    for chunk in chunks:
        for start in range(0, len(chunk), size):
            yield chunk[start : start + size]


class _Member:
    def __init__(self, kind: str, name: str) -> None:
        self.kind, self.name = kind, name
        self.decoder: Any
        self.failure: type[Exception]
        if kind == "gzip":
            self.decoder, self.failure = zlib.decompressobj(16 + zlib.MAX_WBITS), zlib.error
        elif kind == "bzip2":
            import bz2

            self.decoder, self.failure = bz2.BZ2Decompressor(), OSError
        elif kind == "xz":
            import lzma

            self.decoder, self.failure = lzma.LZMADecompressor(lzma.FORMAT_XZ), lzma.LZMAError
        else:
            import zstandard

            self.decoder = zstandard.ZstdDecompressor(max_window_size=_ZSTD_WINDOW).decompressobj()
            self.failure = zstandard.ZstdError

    def expand(self, data: bytes) -> Iterator[bytes]:
        try:
            if self.kind == "zstd":
                yield self.decoder.decompress(data)
                return
            while not self.decoder.eof:
                output = self.decoder.decompress(data, _OUTPUT_STEP)
                data = self.decoder.unconsumed_tail if self.kind == "gzip" else b""
                if not output and not data:
                    return
                yield output
        except self.failure as error:
            raise InputError(f"the {self.kind} file is damaged ({error})", self.name) from error
