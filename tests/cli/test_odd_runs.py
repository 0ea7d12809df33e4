"""Runs that have nothing to do, or cannot do as they are told, and must say so."""

import json
import os
import subprocess
import sys

import pytest

from tests.profile_samples import family


@pytest.mark.parametrize("content", ["", "\n", ">hollow\n"])
def test_an_empty_query_file_gives_an_empty_report(run, tiny_database, tmp_path, content):
    (tmp_path / "none").write_text(content)
    result = run("search", tmp_path / "none", tiny_database, "--format", "json", "-o", tmp_path / "report")
    assert result.exit_code == 0 and "nothing is searched" in result.stderr
    assert json.loads((tmp_path / "report").read_text())["queries"] == []
    assert run("search", tiny_database, tmp_path / "none").exit_code == 1


def test_digits_in_a_database_are_named(run, tmp_path):
    (letters,) = family(1, 1)
    (tmp_path / "db").write_text(f">sound\n{letters}\n>damaged\n{letters[:50]}05{letters[50:]}\n")
    result = run("search", "-", tmp_path / "db", "--iterations", 1, "--threads", 1, stdin=letters)
    assert result.exit_code == 0 and "line 4: sequence damaged holds the digits" in result.stderr


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--seeding words --word-threshold 1", "word threshold of 1 is raised"),
        ("--word-threshold 12", "ignored without --seeding words"),
        ("--word-size 2", "ignored without --seeding words"),
    ],
)
def test_an_overridden_option_says_so(run, example_query, example_database, flags, message):
    result = run("search", example_query, example_database, "--iterations", 1, "--threads", 1, *flags.split())
    assert result.exit_code == 0 and result.stderr.count(message) == 1


def test_numba_disable_jit_gets_a_result_or_a_plain_message(example_query):
    def python(*words):
        environment = os.environ | {"NUMBA_DISABLE_JIT": "1"}
        return subprocess.run([sys.executable, *words], env=environment, capture_output=True, text=True)

    command = python("-m", "hypsi", "search", example_query, example_query, "--iterations=1", "--threads=1")
    assert command.returncode == 0 and "NUMBA_DISABLE_JIT is ignored" in command.stderr
    assert "HypsiError: hypsi cannot run" in python("-c", "from hypsi import search").stderr
