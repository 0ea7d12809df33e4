"""A database that is damaged, or changes while it is open, gives the right hits or an error that names it."""

import lzma
import os
import pickle
import shutil

import numpy as np
import pytest

import hypsi
from hypsi.core.errors import InputError
from hypsi.db import blocks
from hypsi.db.checked_array import checked_array
from hypsi.db.database import Database
from hypsi.db.files import MemoryFile, OpenFile
from hypsi.db.packed_layout import SHORT_BLOCK, DamagedDatabase, Writer, read_directory
from hypsi.db.packing import pack
from hypsi.db.selection import Selection, open_selected
from tests.db.blast.test_blast_database import write_volume
from tests.db.test_packed import PACKED
from tests.db.test_packed_search import LARGE, VERSION_2
from tests.io.sequence_samples import COMPRESSORS, PAIRS, pairs_of

ONE_ROUND = LARGE | {"iterations": 1, "seeding": "words"}


@pytest.fixture(scope="module")
def forms(tmp_path_factory, small_database):
    folder = tmp_path_factory.mktemp("forms")
    pack(small_database, folder / "packed")
    pack(small_database, folder / "both", cluster=True, word_index=True)
    write_volume(folder / "blast", pairs_of(Database.open(small_database)))
    (folder / "part.pal").write_text("DBLIST blast\nSEQIDLIST list\n")
    (folder / "list").write_text("".join(f"{each.id}\n" for each in list(Database.open(small_database))[::2]))
    (folder / "compressed").write_bytes(COMPRESSORS["gzip"](small_database.read_bytes()))
    shutil.copy(small_database, folder / "plain")
    return folder


@pytest.fixture
def large(monkeypatch):
    monkeypatch.setattr(blocks, "SMALL_BYTES", 0)


@pytest.fixture
def hits_in(example_query):
    query = Database.open(example_query)[0].residues[:90]
    return lambda database: list(hypsi.search(query, database, **ONE_ROUND).hits)


@pytest.mark.parametrize("form", ["packed", "both"])
def test_a_flipped_bit_never_changes_the_hits(forms, large, hits_in, tmp_path, monkeypatch, form):
    whole, expected = np.fromfile(forms / form, np.uint8), hits_in(forms / form)
    monkeypatch.setattr("hypsi.io.spool.MEMORY_BYTES", 0)  # Members are then read one by one.
    assert hits_in(forms / form) == expected
    draw, refused = np.random.default_rng(0), set()
    for name, section in read_directory(OpenFile(forms / form)).sections.items():
        for place in (*section.start + draw.integers(section.size, size=2), section.checksums_start):
            data = whole.copy()
            data[place] ^= 1 << draw.integers(8)
            (tmp_path / "db").unlink(missing_ok=True)
            data.tofile(tmp_path / "db")
            try:
                assert hits_in(tmp_path / "db") == expected
            except DamagedDatabase as error:
                assert f"db: the packed database is damaged: its {name} fail" in str(error)
                refused.add(name)
    assert refused >= {"residues", "offsets", "headers", "header offsets"}


@pytest.mark.parametrize("in_memory", [False, True])
def test_a_read_fails_exactly_if_it_touches_a_damaged_block(tmp_path, large, in_memory):
    draw = np.random.default_rng(1)
    content = draw.integers(256, size=20 * SHORT_BLOCK + 77, dtype=np.uint8)
    with open(tmp_path / "file", "wb") as stream:
        writer = Writer(stream)
        writer.add("bytes", np.split(content, np.sort(draw.integers(len(content), size=9))))
    data = np.fromfile(tmp_path / "file", np.uint8)
    data[64 + 7 * SHORT_BLOCK :][:100] = 0
    data.tofile(tmp_path / "file")
    file, outcomes = MemoryFile(data, "file") if in_memory else OpenFile(tmp_path / "file"), set()
    array = checked_array(file, "bytes", writer.sections["bytes"], "u1")
    for count in 50 * [1, 3, 20]:
        starts = draw.integers(len(content), size=count)
        ends = np.minimum(starts + draw.integers(1, 3 * SHORT_BLOCK // count, size=count), len(content))
        is_sound = ((ends <= 7 * SHORT_BLOCK) | (starts >= 8 * SHORT_BLOCK)).all()
        try:
            read = array[starts[0] : ends[0]] if count == 1 else array.runs(starts, ends - starts)
            assert is_sound and read.tobytes() == b"".join(
                map(content.tobytes().__getitem__, map(slice, starts, ends))
            )
        except DamagedDatabase:
            assert not is_sound
        outcomes.add((count, is_sound))
    assert len(outcomes) == 6


@pytest.mark.parametrize("version", [1, 2])
def test_damage_is_noticed_in_a_large_file_of_an_older_version(tmp_path, large, version):
    data = PACKED if version == 1 else lzma.decompress(VERSION_2.read_bytes())
    (tmp_path / "sound").write_bytes(data)
    assert hypsi.search(PAIRS[0][1], tmp_path / "sound", **ONE_ROUND).hits[0].index == 0
    (tmp_path / "db").write_bytes(data[:70] + bytes(20) + data[90:])
    with pytest.raises(DamagedDatabase, match="residues fail their checksum"):
        hypsi.search(PAIRS[0][1], tmp_path / "db", **ONE_ROUND)


@pytest.mark.parametrize("file", ["packed", "both", "plain", "blast.psq", "blast.phr", "blast.pin"])
@pytest.mark.parametrize("is_large", [False, True])
@pytest.mark.parametrize("share_kept", [0, 1])
def test_a_file_that_is_overwritten_while_open(
    forms, hits_in, tmp_path, monkeypatch, file, is_large, share_kept
):
    for path in forms.glob(file.partition(".")[0] + "*"):
        os.utime(shutil.copy(path, tmp_path), (0, 0))
    if is_large:
        monkeypatch.setattr(blocks, "SMALL_BYTES", 0)
    database = Database.open(tmp_path / file)
    expected = hits_in(database)
    (tmp_path / file).write_bytes(bytes(share_kept * (tmp_path / file).stat().st_size))
    if is_large or file in ("blast.phr", "blast.pin"):
        with pytest.raises(InputError, match=f"{file}: the file changed"):
            hits_in(database)
    else:
        assert hits_in(database) == expected


def test_a_packed_file_may_be_replaced_by_renaming(forms, large, hits_in, tmp_path):
    database = Database.open(shutil.copy(forms / "both", tmp_path))
    pack(VERSION_2, tmp_path / "both")
    assert hits_in(database) == hits_in(forms / "both")


@pytest.mark.parametrize("form", ["plain", "compressed", "packed", "both", "blast", "part"])
@pytest.mark.parametrize("is_large", [False, True])
def test_any_database_can_be_sent_to_another_process(forms, hits_in, monkeypatch, tmp_path, form, is_large):
    if is_large:
        monkeypatch.setattr(blocks, "SMALL_BYTES", 0)
    for selection in (None, Selection("seqidlist", str(forms / "list"))):
        monkeypatch.chdir(forms)
        database = open_selected(form, selection)
        expected, sent = hits_in(database), pickle.dumps(database)
        monkeypatch.chdir(tmp_path)
        assert hits_in(pickle.loads(sent)) == expected != []
        assert not is_large or len(sent) < database.residue_count
