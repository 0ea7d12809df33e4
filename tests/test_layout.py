"""The shape of the package: which way imports point, and what start-up loads."""

import ast
import graphlib
import subprocess
import sys
from pathlib import Path

import pytest

from hypsi.cli.main import COMMANDS

PACKAGE = Path(__file__).parents[1] / "hypsi"
# Lowest first.
LAYERS = (
    "core",
    "simd",
    "profile",
    "align",
    "seeding",
    "stats",
    "embeddings",
    "io",
    "db",
    "engine",
    "methods",
    "reports",
    "run",
    "assess",
    "compat",
    "api",
    "cli",
)
# These two are the way in, for the library and for `python -m`.
ENTRY_POINTS = ("hypsi", "hypsi.__main__")
MODULES = {
    ".".join(path.relative_to(PACKAGE.parent).with_suffix("").parts).removesuffix(".__init__"): path
    for path in sorted(PACKAGE.rglob("*.py"))
}


def layer_of(module):
    return LAYERS.index(module.split(".")[1])


def imports_of(module):
    """The package's modules that `module` imports anywhere, inside functions too."""
    names = set()
    for node in ast.walk(ast.parse(MODULES[module].read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            names |= {alias.name for alias in node.names}
        elif isinstance(node, ast.ImportFrom):
            assert node.level == 0, f"{module} has a relative import"
            whole = [f"{node.module}.{alias.name}" for alias in node.names]
            names |= {name if name in MODULES else node.module for name in whole}
    return names & set(MODULES)


@pytest.fixture(scope="module")
def graph():
    return {module: imports_of(module) for module in MODULES if module not in ENTRY_POINTS}


def test_imports_point_down(graph):
    assert "hypsi.core.options" in graph["hypsi.cli.shared"]
    upward = [
        f"{module} imports {other}"
        for module, others in graph.items()
        for other in others
        if other in ENTRY_POINTS or layer_of(other) > layer_of(module)
    ]
    assert upward == []


def test_the_engine_has_one_way_in(graph):
    outside = {module: others for module, others in graph.items() if not module.startswith("hypsi.engine")}
    used = {other for others in outside.values() for other in others if other.startswith("hypsi.engine")}
    assert used == {"hypsi.engine"}


def test_imports_have_no_cycle(graph):
    assert set(graphlib.TopologicalSorter(graph).static_order()) == set(graph)


def test_kernels_take_few_arguments():
    functions = [node for path in MODULES.values() for node in ast.walk(ast.parse(path.read_text("utf-8")))]
    kernels = [
        node
        for node in functions
        if isinstance(node, ast.FunctionDef)
        and {"kernel", "inline", "routine"} & {getattr(each, "id", "") for each in node.decorator_list}
    ]
    assert len(kernels) > 50 and [each.name for each in kernels if len(each.args.args) >= 8] == []


def loaded_by(*arguments):
    done = subprocess.run([sys.executable, "-X", "importtime", *arguments], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    loaded = {line.rpartition("|")[2].strip().partition(".")[0] for line in done.stderr.splitlines()}
    assert "hypsi" in loaded
    return loaded


@pytest.mark.parametrize("command", ["", *COMMANDS])
def test_help_loads_no_heavy_library(command):
    loaded = loaded_by("-m", "hypsi", *command.split(), "--help")
    assert not loaded & {"numba", "llvmlite", "scipy", "matplotlib", "distributed"}


def test_numpy_waits_until_the_command_line_has_limited_blas():
    assert not loaded_by("-c", "import hypsi.cli.main") & {"numpy", "numba", "scipy"}
