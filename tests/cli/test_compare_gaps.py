import json

import numpy as np
import pytest

from hypsi.core.alphabet import BACKGROUND, decode
from hypsi.core.options import Options
from hypsi.io.profiles.hmmer_writer import format_hmm
from hypsi.io.queries import read_queries
from hypsi.methods.iterate.method import start_profile
from tests import browser as fixtures

browser, driver = fixtures.browser, fixtures.driver
LOOP = 40


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """Four families of twelve, whose members have loops of any length at one place."""
    random = np.random.default_rng(6)
    records = {}
    for family in range(4):
        ancestor = random.choice(20, 80, p=BACKGROUND)
        for member in range(12):
            changed = random.random(80) < (0.3 + 0.04 * member) * (member > 0)
            codes = np.where(changed, random.choice(20, 80, p=BACKGROUND), ancestor)
            loop = decode(random.choice(20, member, p=BACKGROUND))
            records[f"f{family}m{member} a.{family}.1.1 <b>"] = (
                decode(codes[:LOOP]),
                loop,
                decode(codes[LOOP:]),
            )
    path = tmp_path_factory.mktemp("families")
    fasta = [f">{header}\n{''.join(parts).upper()}\n" for header, parts in records.items()]
    rows = [f">{header}\n{start}{loop.lower()}{end}\n" for header, (start, loop, end) in records.items()]
    for name, chosen in {
        "all.fa": fasta,
        "one.fa": fasta[:1],
        "four.fa": fasta[::12],
        "one.a3m": rows[:8],
    }.items():
        (path / name).write_text("".join(chosen))
    return path


@pytest.fixture
def compare(run, folder):
    return lambda query, *more: run("compare-gaps", folder / query, folder / "all.fa", *more)


def evalues(table, column):
    """The first and best of each target."""
    rows = [line.split("\t") for line in reversed(table.splitlines())]
    return {row[1]: float(row[column]) for row in rows if row[column] != "-"}


def test_two_iterations_give_the_evalues_of_two_searches(compare, run, folder):
    both = compare("one.fa", "--mode", "iterated", "--format", "tsv").stdout
    for column, kind in ((2, "position-specific"), (3, "uniform")):
        alone = run("search", folder / "one.fa", folder / "all.fa", "--gap-costs", kind, "--format", "tsv")
        assert evalues(both, column) == pytest.approx(evalues(alone.stdout, 10), rel=0.01, abs=0)
    assert evalues(both, 2) != evalues(both, 3)


def test_gaps_become_cheap_at_the_loop_which_helps_the_members_with_long_loops(compare):
    (query,) = json.loads(compare("one.a3m", "--msa", "--format", "json", "--seeding", "none").stdout)[
        "queries"
    ]
    assert abs(np.argmin(query["insertion_costs"]) + 1 - LOOP) <= 1
    assert any(each["kind"] == "cheap" and each["first"] <= LOOP < each["last"] for each in query["regions"])
    hit = next(hit for hit in query["hits"] if hit["id"] == "f0m7")
    assert hit["position_specific_evalue"] < hit["uniform_evalue"] / 2


def test_gap_costs_on_the_command_line_leave_an_hmm_its_own_transitions(compare, folder):

    (alignment,) = read_queries(folder / "one.a3m", msa=True)
    (folder / "one.hmm").write_text(format_hmm(start_profile(alignment, Options())))
    usual, dearer = (compare("one.hmm", "--format", "tsv", *more).stdout for more in ((), ("--gap-open", 20)))
    assert evalues(usual, 2) == evalues(dearer, 2) and evalues(usual, 3) != evalues(dearer, 3)


def test_one_round_with_the_matrix_prior_has_nothing_to_compare_and_says_so(compare):
    result = compare("one.fa", "--iterations", 1, "--prior", "matrix", "--format", "tsv")
    assert "stayed uniform" in result.stderr
    assert evalues(result.stdout, 2) == evalues(result.stdout, 3) != {}


def test_labels_give_what_assess_gives_whatever_the_threads_and_the_hit_limit(compare, run, folder, tmp_path):
    rows = [line.split("\t") for line in compare("four.fa", "--format", "tsv").stdout.splitlines()]
    for name, column in (("specific", 2), ("uniform", 3)):
        lines = [f"{row[0]}\t{row[1]}\t{row[column]}\n" for row in rows if row[column] != "-"]
        (tmp_path / name).write_text("".join(lines))
    tables = [tmp_path / "specific", tmp_path / "uniform"]
    expected = json.loads(run("assess", folder / "all.fa", *tables, "--format", "json").stdout)[
        str(tables[0])
    ]
    flags = ("--labels", folder / "all.fa", "--format", "json", "--max-hits", 1)
    output = compare("four.fa", *flags, "--threads", 1).stdout
    found = json.loads(output)
    assert found["assessment"]["position-specific"]["roc"] == expected["roc"] > 0.5
    assert found["relative_roc_difference"] == expected["relative_roc_difference"][str(tables[1])]
    assert [len(query["hits"]) for query in found["queries"]] == [1] * 4
    assert compare("four.fa", *flags, "--threads", 2).stdout == output


def test_the_table_names_gains_regions_and_the_interval(compare, folder):
    table = compare("four.fa", "--labels", folder / "all.fa", "--samples", 40).stdout
    assert table.count(" gained, ") == 5 and "\ncheap " in table and "95% interval" in table


def test_the_page_and_the_plot(compare, browser, tmp_path):
    pytest.importorskip("matplotlib")
    page = browser(compare("one.fa", "--format", "html", "--plot", tmp_path / "gaps.png").stdout)
    assert page.texts("figcaption") == ["Each hit's two E-values", "Gap costs along the profile"]
    assert "a.0.1.1 <b>" in page.texts("td")
    assert (tmp_path / "gaps.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize("format_name", ["table", "json", "html"])
def test_no_hits_is_no_error(compare, format_name):
    strict = ("--evalue", 1e-300, "--inclusion-evalue", 1e-300)
    result = compare("one.fa", *strict, "--format", format_name)
    assert result.exit_code == 0 and "f0m0" in result.stdout and "f0m1" not in result.stdout


def test_queries_without_labels_are_refused(compare, tmp_path):
    (tmp_path / "labels").write_text("x\tone\ny\tone\n")
    result = compare("one.fa", "--labels", tmp_path / "labels")
    assert result.exit_code == 1 and "f0m0" in result.stderr
