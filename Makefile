PYTHON ?= python3
BIN := .venv/bin
PLUGINS := $(wildcard plugins/*/pyproject.toml)

.PHONY: run test lint wheel

run: .venv/installed
	$(BIN)/gumbelkit estimate --matrix BLOSUM62 --gap-open 11 --gap-extend 1
	$(BIN)/gumbelkit align schemes/tutorial/flavodoxin.fa schemes/tutorial/proteins.fa

test: .venv/installed-dev
	$(BIN)/pytest --numprocesses auto --maxprocesses 4

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

wheel: .venv/installed
	$(BIN)/python .ci/build_wheel.py dist

.venv/installed: pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --editable .
	touch $@

.venv/installed-dev: .venv/installed $(PLUGINS)
	$(BIN)/pip install --quiet --editable '.[dev]' $(addprefix --editable ./,$(dir $(PLUGINS)))
	touch $@
