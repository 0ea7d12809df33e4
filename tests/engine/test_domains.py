"""Every local alignment of a pair, and hits that stay in arrays."""

import itertools
import pickle

import numpy as np
import pytest
from Bio import SeqIO

import hypsi
from hypsi.core import tuning
from hypsi.core.alphabet import decode
from hypsi.engine import alignment, hits
from hypsi.stats.sums import log_summed
from tests.plain_hybrid import mutated, random_letters

RANDOM = np.random.default_rng(7)
UNIT = random_letters(RANDOM, 70)


def copies(count, seed, identity=0.7):
    random = np.random.default_rng(seed)
    return decode(np.concatenate([mutated(random, UNIT, identity) for _ in range(count)]))


@pytest.fixture
def searched(tmp_path):
    def search(query, targets, **options):
        path = tmp_path / "targets.fa"
        path.write_text("".join(f">t{n} about {n}\n{letters}\n" for n, letters in enumerate(targets)))
        return hypsi.search(query, path, **{"iterations": 1, "evalue": 1e-5, "threads": 1} | options)

    return search


def pairs_of(domain):
    columns, positions = (np.cumsum([c != "-" for c in row]) for row in (domain.query_row, domain.target_row))
    paired = [a != "-" != b for a, b in zip(domain.query_row, domain.target_row, strict=True)]
    return set(
        zip(columns[paired] + domain.query_start, positions[paired] + domain.target_start, strict=True)
    )


@pytest.mark.parametrize(("in_query", "in_target"), [(9, 1), (1, 9), (3, 3), (5, 2), (8, 8)])
def test_every_shift_of_a_repeat_is_reported_once(searched, in_query, in_target):
    (hit,) = searched(copies(in_query, 1), [copies(in_target, 2)]).hits
    shifts = sorted(round((d.query_start - d.target_start) / len(UNIT)) for d in hit.domains)
    assert shifts == list(range(1 - in_target, in_query))
    assert [d.score for d in hit.domains] == sorted((d.score for d in hit.domains), reverse=True)
    assert not any(a & b for a, b in itertools.combinations(map(pairs_of, hit.domains), 2))


def test_rounds_that_put_off_suboptimal_alignments_end_as_those_that_list_them():
    query, targets = copies(4, 1), [copies(2 + n % 4, n, 0.8 - n / 30) for n in range(2, 18)]
    database = hypsi.Database.from_records([(f"t{n}", each) for n, each in enumerate(targets)])
    *_, listed = hypsi.iterate(query, database, iterations=9)
    put_off = hypsi.search(query, database, iterations=9)
    assert put_off.converged and put_off.number > 1 and put_off.hits == listed.hits
    assert put_off.profile.msa == listed.profile.msa and max(len(hit.domains) for hit in put_off.hits) == 8


def test_a_shortlist_has_every_copy_but_no_suboptimal_alignment(searched):
    query, targets = copies(3, 1), [copies(6, n) for n in range(2, 50)]
    with pytest.warns(hypsi.HypsiWarning, match="further alignments of their repeats"):
        fast = searched(query, targets, fast=True, max_hits=2).hits
    whole = {hit.index: hit for hit in searched(query, targets).hits}
    for hit in fast:
        assert hit.score == whole[hit.index].score and len(hit.domains) < len(whole[hit.index].domains) == 8
        assert sum(each.target_end - each.target_start for each in hit.domains) > 0.9 * hit.length


def test_each_copy_in_the_query_feeds_the_next_profile(searched):
    rows = searched(copies(3, 1), [copies(1, 2)]).profile.msa.rows[1:]
    assert sorted(round((len(row) - len(row.lstrip("-"))) / len(UNIT)) for row in rows) == [0, 1, 2]


def test_long_tandem_repeats_are_aligned_over_a_length_that_is_linear(searched):
    query, target = copies(60, 1), copies(60, 2)
    (hit,) = searched(query, [target]).hits
    assert len(hit.alignment) > 0.98 * len(query) and len(hit.domains) > 20
    assert sum(map(len, hit.domains)) < (tuning.SUBOPTIMAL_LENGTHS + 2) * (len(query) + len(target))


def test_hundreds_of_copies_are_all_found(searched):
    assert len(searched(decode(UNIT), [copies(300, 2)]).hits[0].domains) == 300


def test_the_work_space_grows_without_changing_the_result(searched, monkeypatch):
    search = (copies(8, 1), [copies(8, 2), copies(1, 3)])
    roomy = searched(*search).hits
    monkeypatch.setattr(alignment, "_USUAL_BLOCKS", 1)
    monkeypatch.setattr(alignment, "_USUAL_DOMAINS", 1)
    assert searched(*search).hits == roomy


@pytest.mark.parametrize("most", [1, 7, 30])
def test_a_hit_limit_only_cuts_the_list(searched, most):
    search = (copies(2, 1), [copies(1 + n % 3, n, n % 7 / 8) for n in range(90)])
    options = {"evalue": 10.0, "inclusion_evalue": 1e-300}
    assert searched(*search, max_hits=most, **options).hits == searched(*search, **options).hits[:most]


def test_many_hits_act_like_the_tuple(searched, monkeypatch):
    search = (decode(UNIT), [copies(1, n) for n in range(12)])
    real = searched(*search).hits
    monkeypatch.setattr(hits, "_FEW", 3)
    monkeypatch.setattr(hits, "_BATCH", 5)
    result = searched(*search)
    lazy = result.hits
    assert type(real) is tuple and type(lazy) is hits.Hits
    assert lazy == real and real == lazy and lazy != real[1:] and lazy != list(real)
    assert (lazy[-1], lazy[2:4], lazy[::-2], len(lazy), hash(lazy)) == (
        real[-1],
        real[2:4],
        real[::-2],
        12,
        hash(real),
    )
    assert (lazy + real[:1], real[:1] + lazy) == (real + real[:1], real[:1] + real)
    assert lazy.index(real[4]) == 4 and pickle.loads(pickle.dumps(result)).hits == real
    with pytest.raises(IndexError):
        lazy[12]


def test_summed_domains_outrank_one_copy(searched):
    one, three = searched(decode(UNIT), [copies(1, 2), copies(1, 2) * 3], sum_domains=True).hits[::-1]
    assert (one.index, one.score, one.log_evalue) == (0, one.alignment.score, one.alignment.log_evalue)
    assert three.log_evalue == pytest.approx(3 * one.log_evalue, rel=0.15)


def test_sums_of_chance_domains_keep_their_expected_number():
    # The expected counts of a target's best, second and third domain are the arrivals of a Poisson process.
    arrivals = np.cumsum(np.random.default_rng(0).exponential(size=(400_000, 3)), axis=1)
    summed = log_summed(np.log(arrivals).ravel(), np.arange(0, arrivals.size, 3))
    assert (summed < np.log(1e-3)).mean() == pytest.approx(1.05e-3, rel=0.15)


@pytest.mark.parametrize("suffix", ["a3m", "sto", "afa"])
def test_the_written_alignment_has_every_included_hit(run, tmp_path, suffix):
    (tmp_path / "q.fa").write_text(f">q\n{decode(UNIT)}\n")
    targets = [copies(1, 0)] * 30 + [decode(UNIT[:35]) + "WWPPGG" + decode(UNIT[35:])]
    (tmp_path / "t.fa").write_text("".join(f">t{n}\n{letters}\n" for n, letters in enumerate(targets)))

    def written(*flags):
        path = tmp_path / f"rows.{suffix}"
        run("search", tmp_path / "q.fa", tmp_path / "t.fa", "--iterations=1", "--out-msa", path, *flags)
        return list(SeqIO.parse(path, "stockholm" if suffix == "sto" else "fasta")), path.read_text()

    rows, text = written("--max-hits", 2)
    assert [row.id.partition("/")[0] for row in rows] == ["q", "t30", *(f"t{n}" for n in range(30))]
    assert "WWPPGG" in rows[1].seq.upper() and "." not in text.partition("\n")[2].partition("#=GC")[0]
    assert [row.id for row in written("--max-msa-rows", 5)[0]] == [row.id for row in rows[:5]]
    assert len(written("--thin-msa")[0]) <= 3


def test_a_near_relative_keeps_its_matrix_score_under_a_drifted_profile(searched):
    random = np.random.default_rng(3)
    query = random_letters(random, 200)
    sister = mutated(random, query, 0.2)
    targets = [query, mutated(random, query, 0.9), *(mutated(random, sister, 0.7) for _ in range(150))]
    result = searched(decode(query), map(decode, targets), iterations=2, max_hits=3)
    assert result.number == 2 and [hit.index for hit in result.hits[:2]] == [0, 1]
    matrix = result.profile.recipe.matrix
    assert result.hits[0].score == pytest.approx(matrix.scores[query, query].sum() * matrix.scale)
