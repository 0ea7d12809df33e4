"""One definition of the score: no bound is exceeded, and no layout or cut changes a hit."""

import itertools
import json

import numpy as np
import pytest

import hypsi
from hypsi.core.alphabet import decode, encode
from hypsi.core.options import Options
from hypsi.core.progress import Progress
from hypsi.engine import Search, search_round
from hypsi.engine.alignment import align
from hypsi.engine.rescoring.score import _best_first
from hypsi.methods.iterate.method import start_profile
from tests.plain_hybrid import mutated, random_letters
from tests.planted_families import write_fasta


def mixed_targets(seed):
    """A query of one of four kinds, with copies, relatives of every distance, repeats, bias and chance."""
    random = np.random.default_rng(seed)
    unit, biased = random_letters(random, 30), encode("".join(random.choice(list("QQQPSE"), 50)))
    query = [
        random_letters(random, 120),
        random_letters(random, 9),
        np.concatenate([mutated(random, unit, 0.7) for _ in range(4)]),
        np.concatenate([random_letters(random, 60), biased]),
    ][seed % 4]
    relatives = [mutated(random, query, n / 30, indels=n % 3) for n in range(30)]
    targets = [
        query,
        np.concatenate([unit, query, unit]),
        np.tile(unit, 5),
        random.permutation(biased),
        *relatives,
    ]
    targets += [
        np.concatenate([a[: len(a) // 3], unit, b[: len(b) // 3]]) for a, b in itertools.pairwise(relatives)
    ]
    targets += list(random_letters(random, (150, 100)))
    return decode(query), {f"t{n}": decode(each) for n, each in enumerate(targets)}


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.parametrize(
    "keywords", [{}, {"sum_domains": True}, {"bias_correction": False}, {"prior": "matrix"}]
)
def test_no_adjustment_exceeds_its_bound(seed, keywords):
    (query, targets), options = (
        mixed_targets(seed),
        Options(evalue=1e30, seeding="none", threads=1, **keywords),
    )
    search, database = (
        Search(start_profile(query, options), options, 1e30),
        hypsi.Database.from_records(targets),
    )
    found = next(search_round([search], database, Progress(), lambda _, found: found))
    score, candidates = found.score, found.candidates
    assert len(found.hits) == len(targets)
    assert (found.hits.scores <= score.bound(candidates)[found.hits.indices]).all()

    def best_scores(records):
        best = np.full(len(targets), -np.inf)
        np.maximum.at(best, records["target"], records["score"] + records["gain"])
        return best

    domains = align(score, candidates, np.arange(len(targets)), Progress())
    for adjustment in score.adjustments:
        domains = _best_first(domains)
        bound = adjustment.bound(candidates, best_scores(domains.records))
        adjustment.apply(candidates, domains)
        assert (best_scores(domains.records) <= bound + 1e-9).all(), adjustment


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize(
    "keywords", [{}, {"sum_domains": True}, {"inclusion_evalue": 1e-25, "iterations": 1}]
)
def test_every_list_is_the_start_of_the_full_one(seed, keywords):
    query, targets = mixed_targets(seed)
    database, keywords = hypsi.Database.from_records(targets), {"iterations": 3, "threads": 1} | keywords
    full = hypsi.search(query, database, evalue=1e4, **keywords)
    assert len(full.hits) > 100
    for evalue, most in ((1e4, 3), (10, None), (1e-2, 20), (1e-5, None), (1e-30, None), (1e-60, 2)):
        cut = hypsi.search(query, database, evalue=evalue, max_hits=most, **keywords)
        expected = [hit for hit in full.hits if hit.evalue <= evalue][:most]
        assert [(h.index, h.score, h.included, h.alignment) for h in cut.hits] == [
            (h.index, h.score, h.included, h.alignment) for h in expected
        ]
        assert cut.rounds == full.rounds and (cut.profile.probabilities == full.profile.probabilities).all()


def test_the_last_round_is_the_same_whether_or_not_it_was_known_to_be_the_last():
    query, targets = mixed_targets(2)
    database = hypsi.Database.from_records(targets)
    early = hypsi.search(query, database, iterations=9)
    assert early.converged and early.hits == hypsi.search(query, database, iterations=early.number).hits
    for hit in early.hits:
        assert len({(d.query_start, d.target_start) for d in hit.domains}) == len(hit.domains)


@pytest.mark.parametrize("flags", [(), ("--fast",)])
def test_tsv_and_json_list_the_same_hits(run, tmp_path, flags):
    random = np.random.default_rng(0)
    query = random_letters(random, 100)
    targets = {f"t{n}": decode(mutated(random, query, 0.5, indels=3)) for n in range(80)}
    files = write_fasta(tmp_path / "q.fa", {"q": decode(query)}), write_fasta(tmp_path / "t.fa", targets)
    tsv, document, table = (
        run("search", *files, "--iterations=1", "--max-hits=9", "--format", name, *flags)
        for name in ("tsv", "json", "table")
    )
    (record,) = json.loads(document.stdout)["queries"]
    assert [line.split()[1] for line in tsv.stdout.splitlines()] == [hit["id"] for hit in record["hits"]]
    assert (
        record["shortlisted"] == ("shortlist" in tsv.stderr) == ("shortlist" in table.stdout) == bool(flags)
    )


@pytest.mark.parametrize("seed", [0, 3])
def test_adding_domains_up_leaves_a_single_domain_alone(seed):
    query, targets = mixed_targets(seed)
    database = hypsi.Database.from_records(targets)
    alone, summed = (
        {hit.index: hit for hit in hypsi.search(query, database, iterations=1, sum_domains=flag).hits}
        for flag in (False, True)
    )
    single = [n for n in alone if len(alone[n].domains) == len(summed[n].domains) == 1]
    assert len(single) > 20 and all(alone[n].score == summed[n].score for n in single)
