"""A second process compiles the aligner, and the first finds it in the cache."""

import os
import subprocess
import sys

import pytest

import hypsi
from hypsi.engine import alignment

KERNEL = """
import os
from hypsi.simd import ahead
from hypsi.simd.jit import kernel

@kernel
def double(number):
    return 2 * number

def exercise():
    if os.environ["FAIL"]:
        raise RuntimeError
    double(1)

def run(cores):
    ahead.thread_count = lambda _: cores
    compiled = ahead.CompiledAhead(double, exercise)
    compiled.start()
    compiled.wait()
    print(double(21), sum(double.stats.cache_hits.values()))
"""


@pytest.mark.parametrize(("cores", "fail", "from_cache"), [(2, "", 1), (2, "yes", 0), (1, "", 0)])
def test_the_kernel_is_ready_whatever_becomes_of_the_helper(tmp_path, cores, fail, from_cache):
    (tmp_path / "doubling.py").write_text(KERNEL)
    settings = os.environ | {"HYPSI_CACHE": str(tmp_path / "cache"), "FAIL": fail}
    command = sys.executable, "-c", f"import doubling; doubling.run({cores})"
    done = subprocess.run(command, cwd=tmp_path, env=settings, capture_output=True, text=True)
    assert (done.stdout, done.stderr) == (f"42 {from_cache}\n", "")


def test_the_helper_compiles_the_aligner_for_the_types_of_a_search(example_query, example_database):
    assert hypsi.search(example_query, example_database, iterations=2).hits
    alignment._align_nothing()
    assert len(alignment.align_targets.signatures) == 1
