"""The commands of docs/tutorial-genome.md run, and give the rows that it shows."""

import csv
import math
import re
import shlex
from pathlib import Path

import pytest

CHECKOUT = Path(__file__).parents[1]
TUTORIAL = (CHECKOUT / "docs" / "tutorial-genome.md").read_text(encoding="utf-8")


def agrees(column, shown, written):
    """Titles are cut short, and the story does not hang on the last digits of a score."""
    if column == "title":
        return written.startswith(shown)
    if not (shown and written and re.search("evalue|identity|coverage", column)):
        return shown == written
    if "evalue" in column:
        return math.log(float(written) + 1e-300) == pytest.approx(math.log(float(shown) + 1e-300), rel=0.1)
    return float(written) == pytest.approx(float(shown), abs=5)


def test_the_tutorial_holds(run, tmp_path, monkeypatch):
    (tmp_path / "data").symlink_to(CHECKOUT / "data")
    monkeypatch.chdir(tmp_path)
    commands = re.findall(r"^```sh\nhypsi (.*)\n```", TUTORIAL, re.MULTILINE)
    assert len(commands) == TUTORIAL.count("```sh") == 5
    for command in commands:
        assert run(*shlex.split(command)).exit_code == 0, command
    tables, found = re.findall(r"^<!-- (\S+) -->\n((?:\|.*\n)+)", TUTORIAL, re.MULTILINE), {}
    for name, table in tables:
        rows = list(csv.DictReader(Path(name).read_text().splitlines(), delimiter="\t"))
        found[name] = sum(bool(row["target"]) for row in rows), len(rows)
        columns, _, *shown = ([cell.strip() for cell in line.split("|")[1:-1]] for line in table.splitlines())
        for cells in shown:
            assert any(all(map(agrees, columns, cells, map(row.get, columns))) for row in rows), cells
    assert (found["domains.tsv"], found["frames.tsv"]) == ((6, 85), (6, 2648))
    assert 35 < found["relatives.tsv"][0] < 55
    assert Path("domains.gff").read_text().count("\tCDS\t") > 85
    assert "Name=ATP-synt_C;" in Path("found.gff").read_text()
