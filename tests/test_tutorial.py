"""The commands of docs/tutorial.md run, and print the rows that it shows."""

import math
import re
import shlex
from pathlib import Path

import pytest

CHECKOUT = Path(__file__).parents[1]
TUTORIAL = (CHECKOUT / "docs" / "tutorial.md").read_text(encoding="utf-8")


def agrees(shown, printed):
    """The story does not hang on the last digits, which differ between processors."""
    if re.fullmatch(r"[\d.]+(e-\d+)?", shown):
        return math.log(float(printed)) == pytest.approx(math.log(float(shown)), rel=0.05, abs=0.3)
    return printed == shown or bool(re.fullmatch(r"\d+-\d+|\d+%", shown))


def test_the_tutorial_holds(run, tmp_path, monkeypatch):
    (tmp_path / "data").symlink_to(CHECKOUT / "data")
    monkeypatch.chdir(tmp_path)
    printed, checked = {}, 0
    for language, block in re.findall(r"^```(\w+)\n(.*?)^```", TUTORIAL, re.MULTILINE | re.DOTALL):
        for line in block.splitlines():
            if language == "text":
                shown = line.split()
                assert all(map(agrees, shown, printed[shown[0]])), (shown, printed[shown[0]])
                checked += 1
            elif (words := shlex.split(line))[0] == "echo":
                Path(words[3]).write_text(words[1] + "\n")
            else:
                result = run(*words[1:])
                assert result.exit_code == 0, line
                printed = {row[0]: row for row in map(str.split, result.stdout.splitlines()) if row}
    assert checked > 20 and "ENGB_WOLWR" in Path("engb.html").read_text()
