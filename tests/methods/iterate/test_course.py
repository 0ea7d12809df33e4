"""Inclusion, the E-value at which a hit entered, and drift."""

import json
import math
from dataclasses import replace

import numpy as np
import pytest

import hypsi
from hypsi.core.options import Options
from hypsi.core.progress import Progress
from hypsi.core.sequence import Protein
from hypsi.methods.iterate.inclusion import support
from hypsi.methods.iterate.method import start_profile
from hypsi.methods.iterate.round import Round
from hypsi.methods.iterate.sweep import sweep
from tests.planted_families import Planter


def support_of(query, target):
    profile, options = start_profile(query, Options()), Options()
    candidates = sweep(profile, hypsi.Database.from_records({"t": target}), options, Progress())
    return support(Round(profile, candidates, options, Progress()).hits(1e-3))[0]


def test_long_alignments_earn_trust_and_repeated_motifs_lose_it():
    planter = Planter(1)
    whole, motif = planter.letters(200), planter.letters(27)
    twice = motif + planter.mutated(motif, 0.2)
    long, short, repeated = (
        support_of(each, planter.mutated(each, 0.3)) for each in (whole, whole[:54], twice)
    )
    assert long > 1 and -3 < short < 0 and repeated < -6


def test_a_threshold_of_the_users_own_is_exact(example_query, example_database):
    query = example_query.read_text()
    exact = hypsi.search(query, example_database, iterations=1, inclusion_evalue=1).hits
    weighed = hypsi.search(
        query, example_database, iterations=1, inclusion_evalue=1, inclusion_rule="support"
    ).hits
    assert [hit.included for hit in exact] == [hit.evalue <= 1 for hit in exact]
    assert [hit.included for hit in weighed] != [hit.included for hit in exact]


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
