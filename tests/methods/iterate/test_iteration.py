"""Inclusion, the E-value at which a hit entered, and drift."""

import json
import math
import re
from dataclasses import replace

import numpy as np
import pytest

import hypsi
from hypsi.core.alphabet import encode
from hypsi.core.sequence import Protein
from hypsi.methods.iterate.history import _digest
from hypsi.methods.iterate.inclusion import support
from hypsi.profile.annotations import History
from tests.planted_families import Planter, write_fasta


def support_of(query, target):
    database = hypsi.Database.from_records({"t": target})
    return support(hypsi.search(query, database, iterations=1, inclusion_evalue=1e-3)._included[0])[0]


def test_long_alignments_earn_trust_and_repeated_motifs_lose_it():
    planter = Planter(1)
    whole, motif = planter.letters(200), planter.letters(27)
    twice = motif + planter.mutated(motif, 0.2)
    long, short, repeated = (
        support_of(each, planter.mutated(each, 0.3)) for each in (whole, whole[:54], twice)
    )
    assert long > short > repeated + 4


def test_a_threshold_of_the_users_own_is_exact(example_query, example_database):
    query = example_query.read_text()
    exact = hypsi.search(query, example_database, iterations=1, inclusion_evalue=1).hits
    weighed = hypsi.search(
        query, example_database, iterations=1, inclusion_evalue=1, inclusion_rule="support"
    ).hits
    assert [hit.included for hit in exact] == [hit.evalue <= 1 for hit in exact]
    assert [hit.included for hit in weighed] != [hit.included for hit in exact]


def test_the_rule_depends_on_whether_a_threshold_is_given_and_not_on_its_value():
    planter = Planter(1)
    motif = planter.letters(27)
    query = motif + planter.mutated(motif, 0.2)
    database = hypsi.Database.from_records({"t": planter.mutated(query, 0.3)})
    size = round(1e-4 / hypsi.search(query, database, iterations=1, database_sequences=1).hits[0].evalue)
    given = ({}, {"inclusion_evalue": 0.0011}, {"inclusion_evalue": 0.001})
    results = [hypsi.search(query, database, iterations=1, database_sequences=size, **each) for each in given]
    assert [each.hits[0].included for each in results] == [False, True, True]


def test_a_hit_keeps_the_evalue_at_which_it_entered(run, example_query, example_database, tmp_path):
    rounds = list(hypsi.iterate(example_query.read_text(), example_database, iterations=3))
    seen = [{hit.index: hit.log_evalue for hit in each.hits} for each in rounds]
    late = [hit for hit in rounds[-1].hits if hit.first_round == 2]
    assert late and all(hit.evalue < hit.entry_evalue for hit in late)
    for hit in rounds[-1].hits:
        entered = hit.first_round and pytest.approx(seen[hit.first_round - 1][hit.index], abs=0.01)
        assert hit.entry_log_evalue == entered
    rounds[1].profile.save(tmp_path / "two.chk")
    report = run("search", tmp_path / "two.chk", example_database, "--iterations", 1, "--format", "json")
    hits = json.loads(report.stdout)["queries"][0]["hits"]
    assert [hit["entry_log_evalue"] for hit in hits] == [hit.entry_log_evalue for hit in rounds[-1].hits]


def test_a_sister_family_does_not_displace_the_query():
    planter = Planter(2)
    query = planter.letters(200)
    sister = planter.mutated(query, 0.6)
    records = {"q": query} | {f"close{n}": planter.mutated(query, 0.15) for n in range(3)}
    database = hypsi.Database.from_records(records | {f"s{n}": planter.mutated(sister) for n in range(400)})
    hits = hypsi.search(Protein("q", "", query), database, max_hits=50).hits
    assert hits[0].id == "q" and {hit.id for hit in hits[:4]} == set(records)


def test_copies_of_a_sequence_get_the_domains_that_it_has_alone():
    planter = Planter(4)
    query = planter.letters(80)
    kinds = [
        planter.mutated(query) + planter.mutated(query),
        planter.letters(160),
        planter.letters(80) + query,
    ]

    def domains(targets):
        database = hypsi.Database.from_records([("t", each) for each in targets])
        hits = hypsi.search(query, database, iterations=1, evalue=1e-3, database_sequences=9).hits
        return {hit.index: hit.domains for hit in hits}

    alone, order = domains(kinds), [1, 0, 2, 0, 1, 2, 0]
    assert {index: len(each) for index, each in alone.items()} == {0: 2, 2: 1}
    assert domains([kinds[n] for n in order]) == {at: alone[n] for at, n in enumerate(order) if n in alone}


def test_losing_a_sure_hit_earns_a_warning():
    planter = Planter(3)
    query = planter.letters(100)
    database = hypsi.Database.from_records({"a": planter.mutated(query), "b": planter.letters(100)})
    first = hypsi.search(query, database, iterations=1)
    assert first.hits[0].log_evalue < math.log(1e-10)
    drifted = replace(first.profile, probabilities=np.flip(first.profile.probabilities, 0), statistics=None)
    with pytest.warns(hypsi.HypsiWarning, match="round 2 lost 1 of the 1 hits that were sure"):
        hypsi.search(drifted, database, iterations=1)


@pytest.fixture
def overlapping(tmp_path):
    """A query, and two databases that hold its family in other places, under other names."""
    planter = Planter(5)
    query = planter.letters(120)
    family = [planter.mutated(query, 0.6) for _ in range(20)]
    others = {f"o{n}": planter.letters(150) for n in range(200)}
    first = {f"t{n}": each for n, each in enumerate(family[:15])} | others
    second = others | {f"renamed{n}": each for n, each in enumerate(family) if n >= 3}
    names = {"q.fa": {"q": query}, "first.fa": first, "second.fa": second}
    return [write_fasta(tmp_path / name, records) for name, records in names.items()]


def test_a_target_keeps_one_row_and_its_entry_evalue_in_another_database(run, overlapping, tmp_path):
    query, first, second = overlapping
    before = hypsi.search(query.read_text(), first, iterations=2)
    before.profile.save(tmp_path / "q.chk")
    after = hypsi.search(before.profile, second, iterations=2)
    entries = {hit.id.replace("renamed", "t"): hit.entry_log_evalue for hit in after.hits if hit.included}
    assert [entries[f"t{n}"] for n in range(3, 15)] == [
        next(hit.entry_log_evalue for hit in before.hits if hit.id == f"t{n}") for n in range(3, 15)
    ]
    assert (after.rounds[0].new, after.rounds[0].lost) == (5, 0)
    run("search", tmp_path / "q.chk", second, "--iterations=1", "--out-msa", tmp_path / "all.a3m")
    written = re.findall(r"^>(\w+)", (tmp_path / "all.a3m").read_text(), re.M)
    expected = sorted(["q", "t0", "t1", "t2", *(f"renamed{n}" for n in range(3, 20))])
    assert sorted(written) == sorted(each.split("/")[0] for each in after.profile.msa.headers) == expected


@pytest.mark.parametrize("is_moved", [False, True])
def test_a_checkpoint_that_knew_targets_by_position_goes_on(overlapping, is_moved):
    query, first, _ = overlapping
    database, before = hypsi.Database.open(first), hypsi.search(query.read_text(), first, iterations=2)
    entries = {
        _digest(encode(database[hit.index].residues).data, b"%d" % hit.index): hit.entry_log_evalue
        for hit in before.hits
        if hit.included
    }
    old = History(
        2, before.profile.history.database, 1, frozenset(entries), entries=entries, keyed_by_position=True
    )
    if is_moved:
        database = hypsi.Database.from_records([(each.id, each.residues) for each in list(database)[::-1]])
    after = hypsi.search(replace(before.profile, history=old), database, iterations=1)
    known = {hit.entry_log_evalue for hit in after.hits if hit.included}
    assert known == ({None} if is_moved else set(entries.values())) and after.converged


def test_a_hit_that_a_list_leaves_out_is_named_if_the_profile_keeps_it(run, overlapping, tmp_path):
    query, first, _ = overlapping
    (tmp_path / "out.txt").write_text("t7\n")
    run("search", query, first, "--checkpoint", tmp_path / "q.chk")
    again = run("search", tmp_path / "q.chk", first, "--negative-seqidlist", tmp_path / "out.txt", "-q")
    assert re.search(r"keeps earlier hits that this selection does not include: t7/[\d-]+\.", again.stderr)
