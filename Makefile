# Every target first sets up .venv, which takes only Python 3.11 or later.

PYTHON ?= python3
VENV ?= .venv
BIN = $(VENV)/bin
READY = $(VENV)/.ready

.PHONY: docs demo test lint format setup torch clients lock clean

demo: $(READY)
	$(BIN)/hypsi search data/query.fa data/proteins.fa --evalue 0.01

test: $(READY)
	$(BIN)/pytest --numprocesses auto --maxprocesses 4 --dist loadfile -ra $(PYTEST_FLAGS)

lint: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

format: $(READY)
	$(BIN)/ruff check --fix .
	$(BIN)/ruff format .

setup: $(READY)

# Only for training/ and its tests. To avoid a GPU build of several GB, install a CPU build first.
torch: $(READY)
	$(BIN)/python -c 'import torch' 2>/dev/null || $(BIN)/python -m pip install -qq --disable-pip-version-check torch==2.13.0

# AlphaFold's wrapper and parsers, for the tests of `hypsi jackhmmer`. They need none of its other packages.
clients: $(READY)
	$(BIN)/python -m pip install -qq --disable-pip-version-check --no-deps alphafold-colabfold==2.3.28 absl-py

$(READY): pyproject.toml requirements.lock
	$(PYTHON) -c 'import sys; sys.exit("hypsi needs Python 3.11 or later: make PYTHON=..." if sys.version_info < (3, 11) else 0)'
	$(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install -qq --disable-pip-version-check --requirement requirements.lock
	$(BIN)/python -m pip install -qq --disable-pip-version-check --no-deps --no-build-isolation --editable .
	$(BIN)/python -m compileall -q hypsi
	touch $@

# Needs uv. Versions stay as they are unless pyproject.toml rules them out, or LOCK_FLAGS=--upgrade.
docs: $(READY)
	$(BIN)/python docs/make_library.py

lock:
	uv pip compile pyproject.toml --all-extras --group dev --universal --python-version 3.11 --quiet \
		--no-annotate --custom-compile-command 'make lock' --output-file requirements.lock $(LOCK_FLAGS)

clean:
	rm -rf $(VENV) dist .mypy_cache .pytest_cache .ruff_cache
