import io
import struct
import tracemalloc
import zlib
from pathlib import Path

import numpy as np
import pytest

from hypsi.core.alphabet import GAP
from hypsi.core.errors import HypsiError, InputError
from hypsi.core.targets import checksum_of, fingerprint_of
from hypsi.db import blocks, packed_layout, packing
from hypsi.db.batches import Batch
from hypsi.db.database import Database, packed_of
from hypsi.db.packing import pack
from tests.io.sequence_samples import (
    COMPRESSORS,
    FASTA,
    PAIRS,
    fasta_of,
    mutations,
    pairs_of,
    random_protein,
)

VERSION_1 = Path(__file__).parents[1] / "data" / "version1.hypsidb"
PACKED = VERSION_1.read_bytes()


@pytest.fixture
def load(tmp_path):
    def from_bytes(data):
        (tmp_path / "db").unlink(missing_ok=True)
        (tmp_path / "db").write_bytes(data)
        return Database.open(tmp_path / "db")

    return from_bytes


def test_version_1_is_still_read_and_can_be_renewed(tmp_path):
    assert pairs_of(Database.open(VERSION_1)) == PAIRS
    assert pack(VERSION_1, tmp_path / "out")[0] == (3, 194)
    assert pairs_of(Database.open(tmp_path / "out")) == PAIRS
    assert fingerprint_of(Database.open(tmp_path / "out")) == fingerprint_of(Database.open(VERSION_1))


def written(batch):
    stream = io.BytesIO()
    writer = packed_layout.Writer(stream)
    writer.finish(packing.write_sequences([batch], writer)[1])
    return stream.getvalue()


def test_packing_keeps_everything_and_can_be_repeated(tmp_path, example_database):
    pack(example_database, tmp_path / "once")
    pack(tmp_path / "once", tmp_path / "twice")
    plain, packed = Database.open(example_database), Database.open(tmp_path / "once")
    assert list(packed) == list(plain)
    assert fingerprint_of(packed) == fingerprint_of(plain)
    assert all(each.start % 64 == 0 for each in packed_of(packed).directory.sections.values())
    assert checksum_of(Database.open(tmp_path / "twice")) == checksum_of(packed)


def test_a_compressed_copy_is_read(load):
    assert pairs_of(load(COMPRESSORS["gzip"](PACKED))) == PAIRS


def test_packing_and_opening_take_little_memory(tmp_path, monkeypatch):
    monkeypatch.setattr(packing, "_MEMORY_BYTES", 1000)
    pairs = [(f"p{n} {'title ' * 150}end", random_protein(1000, n)) for n in range(10)]
    (tmp_path / "in").write_text(fasta_of(pairs) * 1000)
    tracemalloc.start()
    pack(tmp_path / "in", tmp_path / "out")
    database = Database.open(tmp_path / "out")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < (tmp_path / "out").stat().st_size / 4
    assert pairs_of(database) == pairs * 1000


def test_offsets_pass_32_bits(tmp_path):
    count, length = 5000, 1_000_000
    offsets = np.arange(count + 1, dtype="<i8") * length
    # The residues are a hole in the file, which takes no room.
    with open(tmp_path / "db", "wb") as file:
        writer = packed_layout.Writer(file)
        section = packed_layout.Section(64, count * length, 0, block_bytes=length)
        last = bytes(length - 1) + b"\x11"
        checksums = np.zeros(count, packed_layout.CHECKSUM)
        checksums[-1:] = packed_layout.block_checksums(memoryview(last), length)
        file.seek(section.checksums_start - length)
        file.write(last + checksums.tobytes())
        writer.sections["residues"] = section
        for name, content in (
            ("offsets", offsets),
            ("headers", b"x" * count),
            ("header offsets", offsets // length),
        ):
            writer.add(name, [content])
        writer.finish({})
    database = Database.open(tmp_path / "db")
    assert database.residue_count == 5_000_000_000
    assert database[-1].residues == "A" * (length - 1) + "W"


def test_a_failure_leaves_the_old_file_and_nothing_else(tmp_path):
    (tmp_path / "in").write_text(FASTA * 3000 + ">bad\n?\n")
    (tmp_path / "out").write_bytes(PACKED)
    with pytest.raises(InputError, match="sequence bad"):
        pack(tmp_path / "in", tmp_path / "out")
    with pytest.raises(HypsiError, match="cannot write"):
        pack(VERSION_1, tmp_path / "missing" / "out")
    assert sorted(path.name for path in tmp_path.iterdir()) == ["in", "out"]
    assert (tmp_path / "out").read_bytes() == PACKED


def test_every_cut_is_refused_by_name(load):
    for end in range(1, len(PACKED)):
        with pytest.raises(InputError, match="db: the packed database is cut short"):
            load(PACKED[:end])


def test_a_later_version_is_refused(load):
    with pytest.raises(InputError, match="format version 4, and this hypsi reads up to version 3"):
        load(PACKED[:12] + b"\x04" + PACKED[13:])


@pytest.mark.parametrize("field", range(3))
@pytest.mark.parametrize("value", [0, 1 << 40, (1 << 64) - 1])
def test_counts_are_checked_against_the_file(load, field, value):
    data = bytearray(PACKED)
    struct.pack_into("<Q", data, len(data) - 52 + 8 * field, value)
    with pytest.raises(InputError, match=r"size does not fit its counts|offsets fail"):
        load(data)


@pytest.mark.parametrize(
    "offsets",
    [(1, 130, 191, 194), (0, 191, 130, 194), (0, 130, 130, 194), (0, 130, 191, 195), (0, 2**63 - 1, -2, 194)],
)
def test_bad_offsets_are_refused_even_with_a_right_checksum(load, offsets):
    data, forged = bytearray(PACKED), struct.pack("<4q", *offsets)
    data[320:352] = forged
    struct.pack_into("<I", data, len(data) - 24, zlib.crc32(forged))
    with pytest.raises(InputError, match="offsets are out of order"):
        load(data)


def test_a_bad_code_is_refused_even_with_a_right_checksum(load):
    with pytest.raises(InputError, match="no residue"):
        load(written(Batch.of([bytes([0, GAP])], [b"x"])))


def test_packing_again_checks_all_of_a_large_file(load, tmp_path, monkeypatch):
    monkeypatch.setattr(blocks, "SMALL_BYTES", 0)
    load(PACKED[:64] + b"\xff" + PACKED[65:])
    with pytest.raises(InputError, match="residues fail their checksum"):
        pack(tmp_path / "db", tmp_path / "copy")


def test_damage_never_changes_the_content(load):
    refused = 0
    for data in mutations(PACKED, 600, seed=4):
        try:
            assert pairs_of(load(data)) == PAIRS
        except InputError:
            refused += 1
    assert refused > 400
