PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo dashboard test lint validate bench faults

demo: .venv/installed
	$(BIN)/monitor demo

dashboard: .venv/installed
	$(BIN)/monitor dashboard

test: .venv/installed-dev
	$(BIN)/pytest -n auto

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

validate: .venv/installed
	$(BIN)/monitor validate --full --workers 2

# Needs R with rpact and survival (Debian: r-cran-rpact, r-cran-survival), and Chromium.
bench: .venv/installed-dev
	$(BIN)/python -m compileall -q monitor
	$(BIN)/python benchmarks/against_rpact.py
	$(BIN)/python benchmarks/scale.py
	$(BIN)/python -m benchmarks.dashboard

faults: .venv/installed-dev
	KILLS=200 $(BIN)/pytest -s tests/test_faults.py

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml constraints.txt | $(BIN)/python
	$(BIN)/python -m pip install --quiet --constraint constraints.txt --editable .
	touch $@

.venv/installed-dev: pyproject.toml constraints.txt | $(BIN)/python
	$(BIN)/python -m pip install --quiet --constraint constraints.txt --editable ".[dev]"
	touch .venv/installed $@
