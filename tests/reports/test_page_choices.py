"""What a reader takes from the page of a real search: files that hypsi reads, and a command that runs."""

import html
import json
import shlex
from pathlib import Path

import pytest
from selenium.webdriver.support.ui import WebDriverWait

import hypsi
from hypsi.core.command_line import CommandLine
from hypsi.io.queries import read_queries
from hypsi.reports.html.next_command import next_command
from tests import browser as fixtures
from tests.planted_families import Planter, stockholm, write_fasta
from tests.reports.test_html import NAMES, ROWS, open_row

browser, driver = fixtures.browser, fixtures.driver
SEARCH = ("search", "my query.fa", "db.fa", "--iterations", 2, "--threads", 1)


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    planter = Planter(1)
    ancestor = planter.letters(90)
    members = {f"m{n}": planter.mutated(ancestor) for n in range(3)}
    longer = planter.letters(20) + ancestor[:40] + "WWWW" + ancestor[40:]
    write_fasta(
        Path("db.fa"),
        members | {"=longer": longer, "weak": planter.letters(30) + ancestor[:7] + planter.letters(30)},
    )
    write_fasta(Path("my query.fa"), {"q|1": ancestor})
    Path("family.sto").write_text(stockholm("family", planter.family(ancestor)))


def saved(page, button, ending):
    """The file that a button saves, in the current folder."""
    page.driver.execute_cdp_cmd(
        "Page.setDownloadBehavior", {"behavior": "allow", "downloadPath": str(Path.cwd())}
    )
    page.find(f"#save-{button}").click()
    path = Path(f"q_1.{ending}")
    WebDriverWait(page.driver, 30, 0.05).until(lambda _: path.exists() and path.stat().st_size)
    return path


def tick(page, name):
    page.find(f"input[aria-label='Tick {name}']").click()


def test_the_ticked_hits_are_saved_and_shown_as_an_alignment(run, browser):
    page = browser(run(*SEARCH, "--format", "html", "--out-msa", "all.a3m").stdout)
    tick(page, "m1")
    assert page.texts("#ticked") == ["3 ticked: 0 added, 1 taken out"]
    database, names = {each.id: each for each in hypsi.Database.open("db.fa")}, page.texts(NAMES)
    kept = [name for name in names if name not in ("m1", "weak")]
    assert list(hypsi.Database.open(saved(page, "fasta", "hits.fa"))) == [database[name] for name in kept]
    table = saved(page, "table", "hits.tsv").read_text().splitlines()
    assert [line.split("\t")[1] for line in table] == ["target", *(name.replace("=", "'=") for name in kept)]

    (ours,), (every,) = (read_queries(path, msa=True) for path in (saved(page, "a3m", "hits.a3m"), "all.a3m"))
    rows = {
        name: row for name, row in zip(every.headers, every.rows, strict=True) if not name.startswith("m1/")
    }
    assert dict(zip(ours.headers, ours.rows, strict=True)) == rows and "wwww" in "".join(ours.rows)
    (anchored,) = read_queries(saved(page, "afa", "hits.afa"), msa=True)
    page.find("#show-msa").click()
    shown = page.run(
        "return [...document.querySelectorAll('.master, .aligned:not(.pale)')]"
        ".map((row) => [...row.querySelectorAll('i')].map((cell) => cell.textContent).join(''))"
    )
    assert [row[:80].replace(" ", "-") for row in shown] == [row[:80] for row in anchored.rows]
    assert page.find(".inserted").get_attribute("title").startswith("Inserted before it: ")


@pytest.mark.parametrize("how", ["again", "from the checkpoint", "in a batch"])
def test_the_command_on_the_page_carries_the_choices_from_round_to_round(run, browser, how):
    def steered(page, *names):
        for name in names:
            tick(page, name)
        for kind in ("include", "exclude"):
            Path(f"q_1.{kind}.txt").unlink(missing_ok=True)
            saved(page, kind, f"{kind}.txt")
        page.find("#copy").click()
        WebDriverWait(page.driver, 30, 0.05).until(lambda _: page.texts("#copy") == ["Copied"])
        done = run(*shlex.split(page.texts("#command")[0])[1:])
        assert done.exit_code == 0, done.stderr
        return browser(Path("q_1.next.html").read_text(encoding="utf-8"))

    def marks(page):
        script = "return [...document.querySelectorAll('.hit:has(.badge)')].map((row) => row.innerText)"
        return {row.split()[1]: row.split()[2] for row in page.run(script)}

    if how == "in a batch":
        Path("my query.fa").write_text(Path("my query.fa").read_text() + ">other\nMKVLWDEF\n")
    page = browser(run(*SEARCH, "--format", "html", *["--checkpoint", "saved"] * (how != "again")).stdout)
    if how == "in a batch":
        open_row(page, 1)
        saved(page, "query", "query.fa")
    page = steered(page, "weak", "m1")
    assert marks(page) == {"weak": "forced", "m1": "excluded"}
    assert marks(steered(page, "m1", "m2")) == {"weak": "forced", "m1": "forced", "m2": "excluded"}


@pytest.mark.parametrize(
    ("query", "flags", "rest"),
    [
        ("q.fa", [("--msa",), ("--include", "old"), ("--out-hmm", "x")], "q.fa db.fa --msa"),
        ("q.fa", [("--msa",), ("--checkpoint", "a b")], "'a b' db.fa --checkpoint 'a b'"),
        ("-", [("--evalue", "1")], ""),
    ],
)
def test_the_next_command_starts_from_the_checkpoint_or_else_the_query(query, flags, rest):
    assert (
        next_command(CommandLine(("hypsi", "search"), (query, "db.fa"), tuple(flags)), False)["rest"] == rest
    )


def test_a_scan_opens_on_an_overview(run, browser):
    page = browser(run("scan", "db.fa", "family.sto", "--format", "html", "--threads", 1).stdout)
    page.find("#overview-words").send_keys("family")
    assert page.texts(ROWS) == ["m0", "m1", "m2", "=longer"]
    open_row(page, 4)
    assert page.texts("#report h2") == ["=longer "] and page.find("#report .diagram").is_displayed()


@pytest.mark.parametrize("name", ["table", "pairwise", "json", "xml", "gff", "html"])
def test_a_report_says_how_it_was_made(run, name):
    report = run(*SEARCH, "--format", name, "--prior", "matrix", "--no-bias-correction").stdout
    command = (
        f"hypsi search 'my query.fa' db.fa --iterations 2 --prior matrix --no-bias-correction --format {name}"
    )
    if name == "json":
        head = json.loads(report)
        assert (head["command"], head["prior"], head["model"]) == (command, "matrix", None)
    else:
        assert (
            f"hypsi {hypsi.__version__}; database db.fa (5 sequences" in report and "prior matrix" in report
        )
        assert command in html.unescape(report)


def test_the_prior_that_is_named_is_the_checkpoint_s(run):
    run(*SEARCH, "--prior", "matrix", "--checkpoint", "saved")
    assert json.loads(run("search", "saved", "db.fa", "--format", "json").stdout)["prior"] == "matrix"
    assert "prior" not in run("jump", "family.sto", "db.fa").stdout
    assert "# prior:                           context" in run("jackhmmer", "my query.fa", "db.fa").stdout
