"""Given the whole database's size, nothing depends on the shard that holds a target."""

import random

import pytest

import hypsi
from hypsi.core.alphabet import AMINO_ACIDS

_RANDOM = random.Random(1)


def _protein(length):
    return "".join(_RANDOM.choices(AMINO_ACIDS, k=length))


def _relative(change):
    return "".join(_protein(1) if _RANDOM.random() < change else letter for letter in QUERY)


QUERY = _protein(100)
SHORT = {f"s{n}": _relative(0.5 + n / 80) if n < 30 else _protein(100) for n in range(100)}
LONG = {f"l{n}": _protein(800) + (_relative(0.5 + n / 80) if n < 30 else "") for n in range(900)}
RESIDUES = sum(map(len, (SHORT | LONG).values()))


def _search(records, **size):
    return hypsi.search(QUERY, hypsi.Database.from_records(records), iterations=1, evalue=500, **size)


def _jump(records, **size):
    return hypsi.jump(f">a\n{QUERY}\n>b\n{QUERY[::-1]}\n", hypsi.Database.from_records(records), **size)


def _evalues(result):
    return {hit.id: hit.log_evalue for hit in result.hits}


@pytest.mark.parametrize("run", [_search, _jump])
@pytest.mark.parametrize(
    ("of_whole", "of_shards"),
    [({}, {"database_sequences": 1000}), ({"database_size": RESIDUES}, {"database_size": RESIDUES})],
)
def test_merged_shards_are_the_whole_search(run, of_whole, of_shards):
    whole = _evalues(run(SHORT | LONG, **of_whole))
    assert {"s0", "l0"} <= whole.keys()
    assert _evalues(run(SHORT, **of_shards)) | _evalues(run(LONG, **of_shards)) == whole


def test_a_size_in_residues_counts_a_target_by_its_length():
    by_count, by_length = (
        _evalues(_search(SHORT, **size))["s0"] for size in ({}, {"database_size": 100 * 100})
    )
    assert by_length == pytest.approx(by_count)


def test_two_sizes_are_refused():
    with pytest.raises(hypsi.OptionError, match="not both"):
        _search(SHORT, database_size=5, database_sequences=5)
