import numpy as np
import pytest

import hypsi
from hypsi.core.alphabet import encode, random_codes
from hypsi.db.packing import pack
from hypsi.seeding.stretches import STRETCH, UNITS_A_NAT, StretchScorer
from tests.plain_hybrid import random_profile
from tests.planted_families import Planter, write_fasta


@pytest.mark.parametrize("columns", [5, 32, 33, 150])
def test_stretches_equal_the_plain_sums(columns):
    random = np.random.default_rng(columns)
    profile = random_profile(random, columns)
    codes = np.concatenate([random_codes(random, (45,)), encode(profile.sequence)])
    scorer, expected = StretchScorer(profile), 0
    for first in range(0, len(codes), STRETCH):
        cells = scorer.table[codes[first : first + STRETCH], STRETCH : STRETCH + columns]
        sums = [np.cumsum([0, *np.diagonal(cells, offset).tolist()]) for offset in range(-STRETCH, columns)]
        best = max((each - np.minimum.accumulate(each)).max() for each in sums)
        expected += max(min(best, 255) - scorer.chance, 0)
    assert 0 < expected == UNITS_A_NAT * scorer.scores(codes, np.array([0]), np.array([len(codes)]))[0]


@pytest.mark.parametrize("biased", [0, 80])
def test_a_shortlist_holds_the_best_hits_and_spares_the_others(run, tmp_path, biased):
    planter = Planter(1)
    domain, bias = planter.letters(60 if biased else 200), "QQQQQQQQQP" * (20 if biased else 0)
    targets = {f"r{n}": planter.mutated(domain, 0.1 + n / 500) for n in range(200)}
    targets |= {f"b{n}": planter.mutated(bias, 0.05) for n in range(biased)}
    pack(write_fasta(tmp_path / "db.fa", targets), tmp_path / "db", word_index=True)
    query = write_fasta(tmp_path / "query.fa", {"q": domain + bias})
    flags = ("--iterations", 1, "--seeding", "words", "--database-sequences", 10**6, "--format", "tsv")
    whole, cut = (
        run("search", query, tmp_path / "db", *flags, "--timings", *more)
        for more in ((), ("--max-hits", 10, "--fast"))
    )
    names = [hit.id for hit in hypsi.search(domain + bias, tmp_path / "db", iterations=1).hits[:10]]
    assert cut.stdout.splitlines() == [line for line in whole.stdout.splitlines() if line.split()[1] in names]
    if not biased:
        decoded = next(line.split()[2] for line in cut.stderr.splitlines() if line.startswith("align"))
        assert int(decoded) < 50
