PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
FLOORS := build/floors
# More than the cores, since many tests wait for a signal in real time.
WORKERS ?= 6
PYTEST := $(BIN)/pytest --numprocesses $(WORKERS) --dist worksteal

.PHONY: demo test test-slow test-all test-floors lint test-arm train

demo: $(VENV)/.installed
	$(BIN)/streamclean demo

test: $(VENV)/.installed-dev
	$(PYTEST) -m "not slow"

test-slow: $(VENV)/.installed-dev
	$(PYTEST) -m slow

test-all: test test-slow

test-floors: $(VENV)/.installed-dev
	$(PYTHON) -m venv --clear $(FLOORS)
	$(PYTHON) tests/floors/pins.py >$(FLOORS)/pins.txt
	$(FLOORS)/bin/python -m pip install --quiet --no-compile --constraint $(FLOORS)/pins.txt ".[mne,emd]"
	$(BIN)/pytest tests/floors/checks.py

lint: $(VENV)/.installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

test-arm: $(VENV)/.installed-dev
	PYTHON=$(abspath $(BIN)/python) bash tests/arm/run.sh

train: $(VENV)/.installed-train
	$(BIN)/python -m streamclean.training

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.installed: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

$(VENV)/.installed-%: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable ".[$*]"
	touch $@
