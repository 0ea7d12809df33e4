"""Every kernel's tests, and a whole search, with each vector width."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

from hypsi.simd.target import INSTRUCTION_SET
from tests.processes import HYPSI

ROOT = Path(__file__).parents[2]
KERNEL_TESTS = (
    "tests/align/test_windows.py",
    "tests/align/test_hybrid.py",
    "tests/seeding/test_seeders.py::test_diagonals_equal_the_plain_sums",
    "tests/seeding/test_indexed.py",
    "tests/seeding/test_many_profiles.py",
    "tests/methods/scan/test_hybrid.py::test_domains_are_counted_as_the_plain_recurrence_counts_them",
    "tests/db/test_streams.py::test_the_vector_parser_agrees_with_the_line_reader",
    "tests/db/test_streams.py::test_a_position_leads_to_its_blast_record",
    "tests/seeding/test_stretches.py::test_stretches_equal_the_plain_sums",
    "tests/stats/test_null_model.py",
    "tests/stats/test_shapes.py",
    "tests/embeddings/test_kernels.py",
    "tests/profile/test_products.py",
    "tests/profile/language/test_kernels.py",
    "tests/methods/scan/test_families.py::test_the_kernel_equals_the_plain_sums",
    "tests/profile/test_build.py::test_identities_equal_a_plain_count",
    "tests/profile/priors/test_context.py::test_the_kernel_equals_a_plain_network",
)
OTHER_SETS = [name for name in ("avx512", "avx2", "portable") if name != INSTRUCTION_SET]


def started_with(settings, *command):
    return subprocess.run(command, env=os.environ | settings, cwd=ROOT, capture_output=True, text=True)


@pytest.mark.parametrize("name", OTHER_SETS)
def test_the_kernels_equal_their_references(name):
    done = started_with({"HYPSI_SIMD": name}, sys.executable, "-m", "pytest", "-q", *KERNEL_TESTS)
    assert done.returncode == 0, done.stdout


@pytest.mark.parametrize("name", OTHER_SETS)
def test_a_search_gives_the_same_hits(name, run, example_query, example_database):
    search = ("search", example_query, example_database, "--format", "tsv", "--iterations", "3")
    assert started_with({"HYPSI_SIMD": name}, *HYPSI, *search).stdout == run(*search).stdout != ""


def test_the_cache_is_kept_by_processor_and_set(tmp_path):
    script = "from hypsi.simd.jit import cache_folder; print(cache_folder())"
    settings = [{"HYPSI_SIMD": name, "HYPSI_CACHE": str(tmp_path)} for name in OTHER_SETS]
    folders = {Path(started_with(each, sys.executable, "-c", script).stdout.strip()) for each in settings}
    assert [folder.parent for folder in folders] == [tmp_path] * 2


def test_kernels_run_when_numba_is_told_to_compile_for_a_generic_processor(tmp_path):
    settings = {"NUMBA_CPU_NAME": "generic", "HYPSI_CACHE": str(tmp_path)}
    test = "tests/stats/test_null_model.py::test_biased_stretches_are_expected"
    done = started_with(settings, sys.executable, "-m", "pytest", "-q", test)
    assert done.returncode == 0, done.stdout + done.stderr
