import numpy as np
import pytest

import hypsi
from hypsi.core.errors import HypsiWarning
from hypsi.core.targets import arrays_of, header_of
from hypsi.db import blocks
from hypsi.db.database import Database, attachment_of, packed_of, search_store
from hypsi.db.packing import pack
from tests.db.test_lists import VERSION_3
from tests.db.test_packed_search import LARGE


def attach(draft):
    """Rows that can be told from the sequences that they belong to."""
    residues, offsets = arrays_of(draft.targets)
    lengths = np.diff(offsets)
    assert header_of(draft.targets, 0)
    doubled = np.repeat(residues, 2).reshape(-1, 2)
    draft.add(
        "codes", np.array_split(doubled, 7), per="residue", dtype="u1", width=2, metadata={"model": "m"}
    )
    draft.add("lengths", [lengths / 2], per="sequence", dtype="f4", width=1)
    draft.add("hundreds", [np.repeat(lengths, lengths // 100)], per=lengths // 100, dtype="i2", width=1)


@pytest.mark.parametrize("cluster", [False, True])
@pytest.mark.parametrize("is_large", [False, True])
def test_rows_are_read_by_block_and_at_random(small_database, tmp_path, monkeypatch, cluster, is_large):
    monkeypatch.setattr(blocks, "BLOCK_BYTES", 9000)
    if is_large:
        monkeypatch.setattr(blocks, "SMALL_BYTES", 0)
    _, filtered = pack(small_database, tmp_path / "db", cluster=cluster, attach=[attach])
    database = Database.open(tmp_path / "db")
    codes, lengths, hundreds = (attachment_of(database, name) for name in ("codes", "lengths", "hundreds"))
    assert (codes.metadata, len(codes), attachment_of(database, "other")) == (
        {"model": "m"},
        filtered.sequences,
        None,
    )
    for load in search_store(database).loaders():
        block = load()
        (residues, offsets), ends = arrays_of(block), (block.first, block.first + len(block))
        assert np.array_equal(codes.rows(*ends)[:, 1], residues[offsets[0] : offsets[-1]])
        assert np.array_equal(2 * lengths.rows(*ends)[:, 0], np.diff(offsets))
        assert np.array_equal(np.diff(hundreds.offsets(*ends)), np.diff(offsets) // 100)

    packed = packed_of(database)
    numbers = packed.filtered_numbers(np.random.default_rng(0).permutation(len(database)))
    assert set(numbers) == set(range(filtered.sequences))
    assert np.array_equal(packed.filtered_numbers(packed.filtered_positions(numbers)), numbers)
    proteins = [database[position] for position in packed.filtered_positions(numbers)]
    assert np.array_equal(codes.rows_of(numbers)[:, 0], np.concatenate([each.codes for each in proteins]))
    assert lengths.rows_of(numbers)[:, 0].tolist() == [len(each) / 2 for each in proteins]
    assert hundreds.rows_of(numbers)[:, 0].tolist() == [
        n for n in map(len, proteins) for _ in range(n // 100)
    ]


def test_version_3_is_still_read():
    database = Database.open(VERSION_3)
    example = attachment_of(database, "example")
    assert (example.rows(0, 3).tolist(), example.metadata) == ([[0], [1], [2]], {"unit": "none"})
    assert hypsi.search(database[1], database, seeding="words", **LARGE).hits[0].id == "b"


def test_packing_again_names_what_it_leaves_out(tiny_database, tmp_path):
    pack(tiny_database, tmp_path / "db", attach=[attach])
    with pytest.warns(HypsiWarning, match="does not keep its codes, lengths, hundreds"):
        pack(tmp_path / "db", tmp_path / "again")


def test_too_few_rows_leave_no_file(tiny_database, tmp_path):
    with pytest.raises(ValueError, match="has 0 rows, and should have 20"):
        pack(
            tiny_database,
            tmp_path / "db",
            attach=[lambda d: d.add("x", [], per="sequence", dtype="u1", width=1)],
        )
    assert not list(tmp_path.iterdir())
