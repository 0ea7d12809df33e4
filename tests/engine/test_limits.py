"""Very short queries on clusters, and very long ones anywhere."""

import pytest

import hypsi
from hypsi.io import limits
from tests.planted_families import Planter, write_fasta


@pytest.mark.parametrize("seeding", ["diagonals", "words"])
def test_a_peptide_finds_the_member_that_it_was_cut_from(tmp_path, seeding):
    planter, records, peptides = Planter(1), {}, []
    for n in range(40):
        records[f"representative{n}"] = whole = planter.letters(200)
        # The member has nothing of its representative in the peptide's stretch.
        peptides.append(planter.letters(12 + n // 2))
        records[f"member{n}"] = whole[:80] + peptides[-1] + whole[80 + len(peptides[-1]) : 195]
    hypsi.makedb(write_fasta(tmp_path / "db.fa", records), tmp_path / "db", cluster=True, word_index=True)
    queries, size = [*peptides, records["member0"]], {"database_sequences": 10**6}
    clustered = list(hypsi.search_many(queries, tmp_path / "db", iterations=1, seeding=seeding, **size))
    assert [result.hits[0].id for result in clustered] == [f"member{n}" for n in (*range(40), 0)]
    plain = hypsi.search_many(peptides, tmp_path / "db.fa", iterations=1, **size)
    assert [result.hits for result in clustered[:-1]] == [result.hits for result in plain]


@pytest.mark.parametrize("command", ["search", "jackhmmer", "compare-gaps"])
def test_a_query_above_the_limit_is_refused_before_any_search(run, tiny_database, tmp_path, command):
    queries = write_fasta(
        tmp_path / "q.fa", {"fine": "MKVLAW" * 9, "long": "MKVLW" * (limits.PROFILE_COLUMNS // 5 + 1)}
    )
    done = run(command, queries, tiny_database)
    assert (
        done.exit_code == 1
        and "long has 100,005 residues, above the limit" in done.stderr
        and not done.stdout
    )
