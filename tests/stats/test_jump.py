import math

import numpy as np
import pytest

from hypsi.core.msa import Msa
from hypsi.core.options import Options
from hypsi.db.database import Database
from hypsi.methods.jump.search import jump_search
from hypsi.methods.jump.settings import JumpSettings
from hypsi.stats.jump import fit_gumbel
from tests.planted_families import Planter


def hits_of(rows, proteins, **keywords):
    settings, options = JumpSettings(), Options(threads=1, **keywords)
    model = settings.model(Msa("family", tuple(rows), tuple(rows.values())), settings.scoring(options))
    return jump_search(model, Database.from_records(proteins), options)


def test_the_fit_recovers_a_gumbel():
    location, width = fit_gumbel(np.random.default_rng(0).gumbel(40, 4, 20_000))
    assert (location, width) == pytest.approx((40, 4), abs=0.15)


@pytest.mark.parametrize(("length", "count"), [(40, 4000), (200, 3000), (700, 1500), (2500, 500)])
def test_evalues_count_chance_hits_at_any_length(length, count):
    planter = Planter(length)
    proteins = {f"p{n}": planter.letters(length) for n in range(count)}
    assert 20 <= len(hits_of(planter.family(planter.letters(80), 4), proteins, evalue=40)) <= 80


@pytest.mark.parametrize("habit", ["QQQQQPPSA", "LLLIIVVFAG", "EEKKLLAQR"])
def test_shared_bias_is_no_evidence(habit):
    planter = Planter(1)

    def biased():
        return planter.letters(40) + "".join(planter.random.choice(list(habit), 70))

    ancestor = biased()
    rows = {f"row{n}": planter.mutated(ancestor, 0.1) for n in range(4)}
    proteins = {f"p{n}": biased() for n in range(100)} | {"relative": planter.mutated(ancestor, 0.2)}
    assert len(hits_of(rows, proteins, evalue=1e-5, bias_correction=False)) > 20
    assert [hit.id for hit in hits_of(rows, proteins, evalue=1e-5)] == ["relative"]


def test_a_copy_of_a_row_is_found_whatever_it_is_made_of():
    row = "GPP" * 25
    assert [hit.id for hit in hits_of({"row": row}, {"copy": row}, evalue=1e-20)] == ["copy"]


def test_database_size_scales_evalues():
    planter = Planter(2)
    rows, proteins = planter.family(ancestor := planter.letters(50)), {"p": planter.mutated(ancestor)}
    (plain,), (scaled,) = hits_of(rows, proteins), hits_of(rows, proteins, database_size=5000)
    assert scaled.log_evalue - plain.log_evalue == pytest.approx(math.log(100))
