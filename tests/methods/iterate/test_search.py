"""The search, through the library."""

import doctest
import math

import numpy as np
import pytest
from Bio.Seq import Seq
from Bio.SeqRecord import SeqRecord

import hypsi
from hypsi.api import calls
from hypsi.core.alphabet import decode
from tests.plain_hybrid import mutated, random_letters


@pytest.fixture(scope="module")
def database(example_database):
    return hypsi.Database.open(example_database)


@pytest.fixture(scope="module")
def query(example_query):
    return example_query.read_text()


@pytest.fixture(scope="module")
def rounds(query, database):
    return list(hypsi.iterate(query, database, iterations=3))


def database_of(**groups):
    texts = {f"{name}{n}": item for name, items in groups.items() for n, item in enumerate(items)}
    return hypsi.Database.from_records({k: v if isinstance(v, str) else decode(v) for k, v in texts.items()})


def found(result):
    return [(hit.index, hit.domains) for hit in result.hits]


def test_the_docstrings_example_runs():
    assert doctest.testmod(calls) == (0, 2)


def test_later_rounds_find_more(rounds):
    counts = [sum(hit.included for hit in result.hits) for result in rounds]
    assert counts[0] < counts[1] <= counts[2]
    assert {hit.first_round for hit in rounds[1].hits if hit.included} == {1, 2}


def test_two_rounds_and_one_from_the_checkpoint_equal_three(rounds, database, tmp_path):
    rounds[1].profile.save(tmp_path / "two.chk")
    restarted = hypsi.search(hypsi.Profile.load(tmp_path / "two.chk"), database, iterations=1)
    assert found(restarted) == found(rounds[2])
    assert (restarted.profile.probabilities == rounds[2].profile.probabilities).all()
    assert restarted.rounds[-1] == rounds[2].rounds[-1]


@pytest.mark.parametrize("threads", [1, 5])
def test_threads_change_nothing(rounds, query, database, threads):
    assert hypsi.search(query, database, iterations=3, threads=threads).hits == rounds[2].hits


def test_reporting_options_only_cut_the_final_list(rounds, query, database):
    assert hypsi.search(query, database, iterations=3, max_hits=4).hits == rounds[2].hits[:4]
    strict = hypsi.search(query, database, iterations=3, evalue=1e-30)
    assert [hit.score for hit in strict.hits] == [hit.score for hit in rounds[2].hits if hit.evalue <= 1e-30]
    assert (strict.profile.probabilities == rounds[2].profile.probabilities).all()


@pytest.mark.parametrize("seeding", ["words", "diagonals"])
def test_seeders_keep_what_the_full_search_finds(query, database, seeding):
    full, seeded = (
        found(hypsi.search(query, database, iterations=1, evalue=1e-3, seeding=s)) for s in ("none", seeding)
    )
    assert all(hit in full for hit in seeded)
    assert len(seeded) >= 0.95 * len(full) > 10


def test_a_checkpoint_keeps_its_rows_on_another_database(rounds, small_database):
    moved = hypsi.search(rounds[1].profile, small_database, iterations=2).profile
    before, after = (
        {header.split("/")[0] for header in each.msa.headers} for each in (rounds[1].profile, moved)
    )
    assert before <= after and before - {protein.id for protein in hypsi.Database.open(small_database)}


def test_a_search_without_hits_converges_at_once():
    random = np.random.default_rng(0)
    result = hypsi.search(
        decode(random_letters(random, 80)), database_of(t=random_letters(random, (50, 90))), evalue=1e-3
    )
    assert (result.hits, result.converged, result.number) == ((), True, 1)


@pytest.mark.parametrize("query", ["W", "MK", "X" * 8, "X" * 300])
def test_a_query_that_says_nothing_finds_nothing(query, database):
    assert hypsi.search(query, database, evalue=1).hits == ()
    assert len(hypsi.search(query, database).hits) < 30


def test_records_and_alignments_convert(rounds, query, database):
    record = SeqRecord(Seq("".join(query.splitlines()[1:]).lower()), "mine", description="mine too")
    result = hypsi.search(record, database, iterations=1)
    assert (result.profile.id, result.profile.description) == ("mine", "too")
    assert [row["evalue"] for row in result.records()] == [hit.evalue for hit in rounds[0].hits]
    alignment = result.hits[5].alignment
    assert list(alignment.to_biopython()) == [alignment.target_row, alignment.query_row]


def test_mistakes_are_named_before_any_work(database):
    with pytest.raises(hypsi.OptionError, match="rounds"):
        hypsi.iterate("MKVLW", database, rounds=2)
    with pytest.raises(hypsi.InputError, match="one query"):
        hypsi.search(">a\nMKVLW\n>b\nMKVLWEE\n", database)


def test_each_domain_of_a_long_target_is_shown():
    random = np.random.default_rng(1)
    domain = random_letters(random, 90)
    pieces = [
        part for _ in range(3) for part in (random_letters(random, 40_000), mutated(random, domain, 0.6))
    ]
    (hit,) = hypsi.search(
        decode(domain), database_of(t=[np.concatenate(pieces)]), iterations=1, evalue=1e-6
    ).hits
    assert sorted(d.target_start for d in hit.domains) == pytest.approx([40_000, 80_090, 120_180], abs=15)
    assert hit.flags == ("repeat",)


def test_a_long_insertion_is_bridged():
    random = np.random.default_rng(2)
    query = random_letters(random, 300)
    target = np.concatenate([query[:150], random_letters(random, 60), query[150:]])
    (hit,) = hypsi.search(decode(query), database_of(t=[target]), iterations=1).hits
    assert [(d.query_start, d.query_end, d.gaps) for d in hit.domains] == [(0, 300, 60)]


def test_ranking_holds_where_evalues_underflow():
    random = np.random.default_rng(3)
    query = random_letters(random, 2500)
    targets = database_of(t=[mutated(random, query, identity) for identity in (0.8, 1, 0.9)])
    hits = hypsi.search(decode(query), targets, iterations=1).hits
    assert [(hit.index, hit.evalue) for hit in hits] == [(1, 0), (2, 0), (0, 0)]
    assert -math.inf < hits[0].log_evalue < hits[1].log_evalue


@pytest.mark.parametrize(
    "query", ["Q" * 80, "GPP" * 40, "LEEKLKE" * 12, "SG" * 15, "LLIVAFLGVLIALVFSLLVIGALLAVIFLL"]
)
@pytest.mark.parametrize("seeding", ["words", "diagonals"])
def test_a_biased_sequence_finds_itself(query, seeding):
    targets = database_of(other=random_letters(np.random.default_rng(4), (2000, 100)), self=[query])
    best = hypsi.search(query, targets, seeding=seeding).hits[0]
    assert best.id == "self0" and best.evalue < 1e-3
    assert best.alignment.identities >= 0.9 * len(query)


@pytest.mark.parametrize("letters", ["QQQQQP", "EEKKR", "SSGGT", "LLLIVVFAG"])
def test_shared_bias_alone_is_no_hit(letters):
    random = np.random.default_rng(5)

    def biased():
        return decode(random_letters(random, 60)) + "".join(random.choice(list(letters), 90))

    query, targets = biased(), database_of(t=[biased() for _ in range(100)])
    assert len(hypsi.search(query, targets, iterations=1, evalue=1e-3, bias_correction=False).hits) > 50
    assert len(hypsi.search(query, targets, iterations=1, evalue=1e-3).hits) <= 2


@pytest.mark.parametrize("seed", range(6))
def test_the_profile_does_not_drift_into_a_neighbouring_domain(seed):
    random = np.random.default_rng(seed)
    a, b = random_letters(random, (2, 110))
    query = np.concatenate([random_letters(random, 100), a, random_letters(random, 100)])

    def relative(codes, identity=0.3):
        return mutated(random, codes, identity, indels=2)

    fused = [np.concatenate([relative(a[start:]), relative(b, 0.6)]) for start in range(0, 60, 4)]
    fused += [np.concatenate([relative(b, 0.6), relative(a[:end])]) for end in range(54, 111, 4)]
    fused += [np.concatenate([relative(a[:end]), relative(b, 0.6)]) for end in range(54, 111, 8)]
    targets = database_of(
        a=[relative(a) for _ in range(30)],
        fused=fused,
        b=[relative(b, 0.6) for _ in range(150)],
        other=random_letters(random, (300, 150)),
    )
    included = [
        hit.id.rstrip("0123456789") for hit in hypsi.search(decode(query), targets).hits if hit.included
    ]
    assert (included.count("a"), included.count("b")) == (30, 0)
    assert included.count("fused") >= len(fused) - 2
