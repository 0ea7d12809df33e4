"""Family against family."""

import re

import numpy as np
import pytest

import hypsi
from hypsi.core.alphabet import BACKGROUND
from hypsi.embeddings.tuning import GAP_EXTEND, GAP_OPEN
from hypsi.methods.scan import cache
from hypsi.methods.scan.families import pair, search
from hypsi.methods.scan.families.columns import EXACT_BELOW, Lanes, column_vectors
from tests.language_model import UBIQUITIN
from tests.planted_families import Planter, stockholm, write_fasta

NEDD8 = "MLIKVKTLTGKEIEIDIEPTDKVERIKERVEEKEGIPPQQQRLIYSGKQMNDEKTAADYKILGGSVLHLVLALRGG"


@pytest.fixture(scope="module")
def case(tmp_path_factory):
    """The query is a family with the domains b, a and b."""
    folder, planter = tmp_path_factory.mktemp("families"), Planter(0)
    ancestors = {"a": planter.letters(90), "b": planter.letters(60)}
    ancestors |= {f"other{n}": planter.letters(30 + 3 * n) for n in range(18)}
    library = "".join(stockholm(name, planter.family(each, 5)) for name, each in ancestors.items())
    (folder / "library.sto").write_text(library)
    joined = planter.letters(25).join(planter.mutated(ancestors[name], 0.4) for name in "bab")
    (folder / "query.sto").write_text(stockholm("query", rows := planter.family(joined)))
    write_fasta(folder / "query.afa", rows)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(cache, "user_cache", lambda: folder)
        yield folder


def plain_score(weights):
    match, inserted, deleted = np.zeros((3, *np.add(weights.shape, 1)))
    for j, i in np.ndindex(weights.shape):
        match[j + 1, i + 1] = weights[j, i] * (1 + match[j, i] + GAP_OPEN * (inserted[j, i] + deleted[j, i]))
        inserted[j + 1, i + 1] = match[j, i + 1] + GAP_EXTEND * inserted[j, i + 1]
        deleted[j + 1, i + 1] = match[j + 1, i] + GAP_EXTEND * deleted[j + 1, i]
    return np.log(match.sum() / weights.size)


def test_the_kernel_equals_the_plain_sums():
    random = np.random.default_rng(0)
    lengths = [23, 1, *random.integers(1, 40, 18), 400]
    profiles = [column_vectors(random.dirichlet(10 * BACKGROUND, n) + 1e-6) for n in lengths]
    expected = [plain_score(profiles[0].astype(float) @ each.T.astype(float)) for each in profiles]
    assert Lanes.of(profiles).scores(profiles[0]) == pytest.approx(expected, abs=1e-3)
    assert Lanes.of(profiles).scores(profiles[-1])[-1] == EXACT_BELOW


def test_a_family_finds_its_domains_in_order(case):
    [result] = hypsi.scan(case / "query.sto", case / "library.sto", evalue=1e-3)
    assert [call.family.id for call in result.chain] == ["b", "a", "b"]
    assert [call.start for call in result.chain] == pytest.approx([0, 85, 200], abs=8)
    domain = result.chain[1].domain
    assert (
        domain.target_row.replace("-", "") == result.protein.residues[domain.target_start : domain.target_end]
    )
    assert domain.target_start - domain.query_start == 85 and np.median(list(domain.posteriors)) > 90


def test_a_very_long_pair_is_aligned_in_windows(case, monkeypatch):
    monkeypatch.setattr(pair, "_WINDOW", 40)
    domains = next(hypsi.scan(case / "library.sto", case / "library.sto")).families[0].domains
    assert all(domain.query_row == domain.target_row and len(domain) <= 40 for domain in domains)
    assert all(domain.query_start == domain.target_start for domain in domains)
    assert sum(map(len, domains)) > 60


def test_every_form_of_a_family_is_a_query(run, case):
    def rows(query, *flags):
        lines = run("scan", case / query, case / "library.sto", "--format", "tsv", "--evalue", 1e-3, *flags)
        return [line.split("\t")[1:] for line in lines.stdout.splitlines()]

    for name in ("query.chk", "query.hmm"):
        assert run("profile", "build", case / "query.sto", case / name).exit_code == 0
    assert rows("query.sto") == rows("query.afa", "--msa") == rows("query.chk", "--threads", 3)
    assert [row[0] for row in rows("query.hmm")] == [row[0] for row in rows("query.sto")] != []


@pytest.mark.parametrize("layout", ["table", "pairwise", "json", "html", "summary", "gff", "domtbl"])
def test_every_report_names_the_family(run, case, layout):
    result = run("scan", case / "query.sto", case / "library.sto", "--format", layout)
    assert result.exit_code == 0 and "query" in result.stdout


def test_the_library_is_prepared_once_and_its_parts_change_nothing(case, monkeypatch):
    def found(library):
        [result] = hypsi.scan(case / "query.sto", case / library, evalue=10)
        return result.families

    first = found("library.sto")
    with monkeypatch.context() as patch:
        patch.setattr(search, "TimeLeft", None)
        assert found("library.sto") == first
    monkeypatch.setattr(search, "_PART_FAMILIES", 7)
    (case / "copy.sto").write_bytes((case / "library.sto").read_bytes())
    assert found("copy.sto") == first


def test_unrelated_real_proteins_give_about_one_hit_at_an_evalue_of_one(case, example_database):
    records = hypsi.Database.open(example_database)
    by_name = {records[n].description.split()[0]: records[n].residues[:150] for n in range(0, 2400, 12)}
    # P-loop proteins, and toxins, are related among themselves whatever their names.
    rows = [row for row in by_name.values() if not re.search("G....GK[ST]", row) and row.count("C") < 6]
    texts = [stockholm(f"p{n}", {"row": row}) for n, row in enumerate(rows[:80])]
    (case / "real.sto").write_text("".join(texts[:40]))
    evalues = [
        hit.evalue
        for each in hypsi.scan("".join(texts[40:]), case / "real.sto", evalue=1)
        for hit in each.families
    ]
    assert 0.2 < len(evalues) / 40 < 2 and sum(evalue < 0.01 for evalue in evalues) <= 2


def test_a_shared_bias_is_no_kinship(case):
    planter = Planter(1)
    for name in ("greasy1", "greasy2"):
        (case / name).write_text(stockholm(name, planter.family(planter.shuffled("LLIVFAGS" * 30))))
    assert next(hypsi.scan(case / "greasy1", case / "greasy2", evalue=1e-3)).families == ()


@pytest.mark.parametrize("flags", [("--method", "jump"), ("--seeding", "none"), ("--gap-open", 9)])
def test_what_does_not_apply_to_a_family_is_refused(run, case, flags):
    result = run("scan", case / "query.sto", case / "library.sto", *flags)
    assert result.exit_code == 2 and "cannot be used with a family as the query" in result.stderr


def test_embeddings_serve_a_protein_and_a_family(case):
    families = {"ubiquitin": UBIQUITIN, "L36": "MKVRASVKKLCRNCKIVKRDGVIRVICSAEPKHKQRQG"}
    (case / "small.sto").write_text("".join(stockholm(name, {name: row}) for name, row in families.items()))
    for query in ([NEDD8], stockholm("nedd8", {"nedd8": NEDD8})):
        [result] = hypsi.scan(query, case / "small.sto", embeddings=True, evalue=1e-3)
        assert [family.id for family in result.families] == ["ubiquitin"]
        assert result.best.domain.identities > 35
