"""The real psiblast and hypsi on the same generated input. docs/psiblast.md has a row for each mask below."""

import html
import os
import re
import subprocess
from pathlib import Path

import pytest

from tests.compat.psiblast.cases import Case
from tests.profile_samples import needs

pytestmark = needs("psiblast", "makeblastdb")

_SCORE_FIELDS = "bit.score|score|evalue|hsp.len|eff.space|kappa|lambda|entropy|gap.open|version|reference"
_MASKS = (
    (r"PSIBLAST \S+", "PSIBLAST"),
    (r"(?s)\nReference.*?\nDatabase: ", "\nDatabase: "),
    (r"(?m)^(.{70})\d[\d.]* +\d\S* *$", r"\1SCORES"),
    (r" Score = .*", " Score"),
    (r"(?m)^Lambda .*\n.*", "Lambda"),
    (r"(Effective search space used|Gap Penalties: Existence): \d+", r"\1"),
    (r"Neighboring words threshold: .*\n|Window for multiple hits: .*\n", ""),
    (rf"(<(?:\w+_)?(?:{_SCORE_FIELDS})>).*", r"\1"),
    (rf'("(?:{_SCORE_FIELDS})":).*', r"\1"),
    # psiblast's notes on its own statistics and on its filters.
    (r' *<(Iteration_)?message>(?!No hits found<).*\n|,\n *"message": "(?!No hits found").*', ""),
    (r"\nSearch has CONVERGED!\n(?=#|\Z)", ""),
)


def masked(text, case):
    if text.startswith("<HTML>"):
        text = html.unescape(re.sub(r"(?s)</?(a|b)\b.*?>|.*<PRE>|</PRE>.*", "", text))
        # psiblast counts escaped characters where it wraps a title.
        return masked(text, case).replace(" \n", " ")
    if text.startswith(("PssmWithParameters", "\nLast position")):
        return _pssm_shape(text)
    for pattern, stand_in in _MASKS:
        text = re.sub(pattern, stand_in, text)
    columns = case.flags[case.flags.index("-outfmt") + 1].split()
    if "std" in columns:
        delimiter = "," if case.format == 10 else "\t"
        text = re.sub(rf"(?<={delimiter})(\d[\d.]*e-\d+|0\.0){delimiter}[\d.]+", "SCORES", text)
    return text


def _pssm_shape(text):
    """The letters, the fields and the number of values."""
    text = re.sub(r"(?s)id \{.*?(?=inst \{)", "", text)
    text = re.sub(r"(?s)\},\s+sigma \{.*?(?=\n    \},)", "}", text)
    lines = text.splitlines()
    rows = (line[:7] + re.sub(r" *-?\d[\d.]*", " N", line[7:]) if "'" not in line else line for line in lines)
    return "\n".join(" ".join(row.split()) for row in rows)


def outputs(folder, case):
    return {path.name: masked(path.read_text(), case) for path in Path(folder).iterdir()}


@pytest.mark.parametrize("seed", range(int(os.environ.get("HYPSI_TEST_CASES", 52))))
def test_reports_agree_line_by_line(run, tmp_path, monkeypatch, seed):
    monkeypatch.chdir(tmp_path)
    case = Case(seed)
    flags = [str(word) for word in case.flags]
    os.mkdir("theirs"), os.mkdir("ours")
    theirs = subprocess.run(["psiblast", *flags, *case.outputs("theirs")], capture_output=True, text=True)
    ours = run("psiblast", *flags, *case.outputs("ours"))
    assert (ours.exit_code == 0) == (theirs.returncode == 0), (flags, theirs.stderr, ours.stderr)
    if theirs.returncode == 0:
        assert outputs("ours", case) == outputs("theirs", case), flags
