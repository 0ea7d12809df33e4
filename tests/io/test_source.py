import io
import os
import sys
import threading

import pytest

from hypsi.core.errors import InputError
from hypsi.io import limits
from hypsi.io.source import CHUNK_BYTES, Source, open_source, text_lines
from tests.io.sequence_samples import COMPRESSORS, FASTA, mutations

TEXT = FASTA.encode()


def content(data, step=7):
    return Source((data[at : at + step] for at in range(0, len(data), step)), "file").read(1 << 30)


@pytest.mark.parametrize("kind", COMPRESSORS)
class TestCompression:
    def test_every_member_is_read(self, kind):
        members = [COMPRESSORS[kind](part) for part in (TEXT, b"", b"more\n")]
        assert content(b"".join(members) + bytes(8)) == TEXT + b"more\n"

    def test_every_cut_is_noticed(self, kind):
        member = COMPRESSORS[kind](TEXT)
        for end in [*range(10, len(member)), *range(len(member) + 1, 2 * len(member))]:
            with pytest.raises(InputError, match=f"file: the {kind} file is cut short"):
                content((2 * member)[:end], 1000)

    def test_a_damaged_later_member_is_noticed(self, kind):
        member = COMPRESSORS[kind](TEXT)
        with pytest.raises(InputError, match="damaged"):
            content(member + b"?" + member[1:])

    def test_damage_never_gives_other_content(self, kind):
        refused = 0
        for data in mutations(COMPRESSORS[kind](TEXT), 200, seed=1):
            try:
                assert content(data, 1000) in (TEXT, data)
            except InputError:
                refused += 1
        assert refused > 150

    def test_highly_compressed_content_comes_in_bounded_pieces(self, kind):
        sizes = [len(chunk) for chunk in Source([COMPRESSORS[kind](bytes(5 << 20)) * 8], "file").chunks]
        assert sum(sizes) == 40 << 20
        assert max(sizes) < 6 << 20


def test_zstd_may_start_with_a_skippable_frame():
    assert content(b"\x50\x2a\x4d\x18\x04\0\0\0size" + COMPRESSORS["zstd"](TEXT)) == TEXT


def test_a_file_compressed_twice_is_read():
    assert content(COMPRESSORS["gzip"](COMPRESSORS["gzip"](TEXT))) == TEXT


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
@pytest.mark.parametrize("shift", range(6))
def test_lines_are_the_same_wherever_a_chunk_ends(encoding, shift):
    lines = ["x" * shift, *["é€"] * (CHUNK_BYTES // 6)]
    assert list(text_lines("\r\n".join(lines).encode(encoding), "file")) == list(enumerate(lines, 1))


def test_joined_files_may_differ_in_encoding_and_line_ends():
    data = "é\n".encode() + "é\r".encode("latin-1") + "é\r\n".encode("utf-8-sig")
    assert list(text_lines(data, "file")) == [(1, "é"), (2, "é"), (3, "é")]


def test_an_endless_line_is_refused(monkeypatch):
    monkeypatch.setattr(limits, "RECORD_BYTES", 10**6)
    with pytest.raises(InputError, match="line 1: the line is longer than the limit of 1,000,000"):
        list(Source(iter(lambda: b"A" * 1000, None), "file").lines())


def test_standard_input_is_read(monkeypatch):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(COMPRESSORS["xz"](TEXT))))
    with open_source("-") as source:
        assert (source.name, source.read(1000)) == ("standard input", TEXT)


def test_a_pipe_is_read_though_it_gives_one_byte_at_a_time(tmp_path):
    os.mkfifo(tmp_path / "pipe")

    def trickle():
        with open(tmp_path / "pipe", "wb", buffering=0) as pipe:
            for byte in COMPRESSORS["gzip"](TEXT):
                pipe.write(bytes([byte]))

    threading.Thread(target=trickle, daemon=True).start()
    with open_source(tmp_path / "pipe") as source:
        assert source.read(1000) == TEXT


@pytest.mark.parametrize(
    ("name", "cause"),
    [("missing", "no such file"), (".", "folder"), ("x" * 5000, "cannot read"), ("\0", "cannot read")],
)
def test_a_path_that_cannot_be_opened_is_named(tmp_path, name, cause):
    with pytest.raises(InputError, match=cause) as error, open_source(tmp_path / name):
        pass
    assert str(tmp_path) in str(error.value)
