"""Fixtures for every test."""

import os
import re
from pathlib import Path

import pytest
from click.testing import CliRunner

from hypsi.cli.main import main

DATA = Path(__file__).parents[1] / "data"
# As in the command line. Idle BLAS threads would spin on the cores that other tests need.
os.environ["OPENBLAS_NUM_THREADS"] = "1"


def records_of(path):
    return [">" + record for record in ("\n" + path.read_text()).split("\n>")[1:]]


@pytest.fixture(scope="session")
def example_query():
    return DATA / "query.fa"


@pytest.fixture(scope="session")
def example_database():
    return DATA / "proteins.fa"


@pytest.fixture(scope="session")
def run():
    """Runs the command line in this process, and returns click's Result."""

    def invoke(*arguments, stdin=None):
        return CliRunner().invoke(main, [str(word) for word in arguments], stdin, catch_exceptions=False)

    return invoke


@pytest.fixture(scope="session")
def small_database(tmp_path_factory, example_database):
    """The example's GTPases and every tenth other protein."""
    records = records_of(example_database)
    kept = [r for n, r in enumerate(records) if n % 10 == 0 or "GTP" in r.partition("\n")[0]]
    path = tmp_path_factory.mktemp("small") / "small.fa"
    path.write_text("\n".join(kept) + "\n")
    return path


@pytest.fixture(scope="session")
def tiny_database(tmp_path_factory, example_database):
    """The example's 20 first ribosomal proteins L29, L35 and S20: short, and in families."""
    kept = [r for r in records_of(example_database) if re.search("protein (L29|L35|S20) ", r)]
    path = tmp_path_factory.mktemp("tiny") / "tiny.fa"
    path.write_text("\n".join(kept[:20]) + "\n")
    return path


@pytest.fixture(scope="session")
def write_queries(tiny_database):
    """Writes the starts of `count` proteins as q1, q2 and so on, and returns the path."""
    starts = [record.split("\n")[1] for record in records_of(tiny_database)]

    def write(path, count):
        path.write_text("".join(f">q{n + 1}\n{starts[n % len(starts)]}\n" for n in range(count)))
        return path

    return write


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport(item, call):
    return _failed_if_skipped((yield))


@pytest.hookimpl(wrapper=True)
def pytest_make_collect_report(collector):
    return _failed_if_skipped((yield))


def _failed_if_skipped(report):
    """CI installs all that the tests need, so there a skip hides a fault."""
    if report.skipped and os.environ.get("HYPSI_NO_SKIPS"):
        report.outcome, report.longrepr = (
            "failed",
            f"skipped under HYPSI_NO_SKIPS: {report.longrepr}",
        )
    return report
