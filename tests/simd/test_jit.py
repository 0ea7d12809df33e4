"""Compiled code goes stale when anything that it may have inlined changes."""

import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import hypsi


@pytest.mark.parametrize(
    ("kernels", "changed", "stale"),
    [
        ("stats/null_model.py", "core/tuning.py", True),
        ("align/posterior.py", "align/band.py", True),
        ("seeding/diagonals.py", "simd/target.py", True),
        ("stats/null_model.py", "cli/main.py", False),
    ],
)
def test_the_digest_follows_imports(tmp_path, kernels, changed, stale):
    package = shutil.copytree(Path(hypsi.__file__).parent, tmp_path / "hypsi")
    script = f"from hypsi.simd.jit import _source_digest; print(_source_digest({str(package / kernels)!r}))"
    before = subprocess.check_output([sys.executable, "-c", script], cwd=tmp_path)
    with open(package / changed, "a") as stream:
        stream.write("# changed\n")
    assert (subprocess.check_output([sys.executable, "-c", script], cwd=tmp_path) != before) == stale
