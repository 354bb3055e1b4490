PYTHON ?= python3
BIN := .venv/bin

.PHONY: setup demo test lint reference soak bench

setup: .venv/installed

.venv/installed: pyproject.toml
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "railnoised needs Python 3.11 or later: try make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --editable .
	@touch $@

.venv/dev-installed: .venv/installed
	$(BIN)/pip install --quiet --editable '.[dev]'
	@mkdir -p .venv/sources
	@ln -sfn ../../drivers .venv/sources/railnoised_drivers
	@ln -sfn ../../plugins .venv/sources/railnoised_plugins
	@touch $@

demo: .venv/installed
	$(BIN)/railnoised demo

# Most slow tests wait on real seconds, so there are more workers than cores.
test: .venv/dev-installed
	$(BIN)/pytest --numprocesses 4 --dist loadfile

lint: .venv/dev-installed
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy
	$(BIN)/lint-imports

reference: .venv/dev-installed
	$(BIN)/python docs/reference.py

soak: .venv/dev-installed
	RAILNOISED_SOAK=1 $(BIN)/pytest -m soak -s

# One at a time, and on an otherwise idle machine: `make bench ONLY=record` runs one.
ONLY ?= $(patsubst tests/benchmarks/bench_%.py,%,$(wildcard tests/benchmarks/bench_*.py))
bench: .venv/dev-installed
	@for each in $(ONLY); do echo "== $$each"; $(BIN)/python -m tests.benchmarks.bench_$$each || exit; done
