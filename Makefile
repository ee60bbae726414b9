PYTHON ?= python3
VENV ?= .venv
CONSTRAINTS ?= constraints.txt
BIN := $(VENV)/bin
# The workers fill the cores, so threads of BLAS would only spin.
PYTEST := OPENBLAS_NUM_THREADS=1 $(BIN)/pytest -n auto --maxprocesses 4 --dist loadfile

.PHONY: demo test test-extended test-all lint docs wheel bench test-3.13 test-lowest

demo: $(VENV)/installed
	$(BIN)/jaxalm demo

test: $(VENV)/installed-dev
	$(PYTEST) -m "not extended"

test-extended: $(VENV)/installed-dev
	$(PYTEST) -m extended

test-all: $(VENV)/installed-dev
	$(PYTEST)

lint: $(VENV)/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/python .ci/check_imports.py

docs: $(VENV)/installed-dev
	$(BIN)/mkdocs build --strict --quiet

# Installs outside the checkout, from a wheel and from a git URL, and runs studies there.
wheel: $(VENV)/installed-dev
	bash .ci/check-install $(BIN)/python

bench: $(VENV)/installed-dev
	$(BIN)/jaxalm bench

# Python 3.13 resolves JAX 0.12 and ArviZ 1.x, where 3.11 has JAX 0.10 and ArviZ 0.23.
test-3.13:
	$(MAKE) test-all PYTHON=$(or $(PYTHON313),python3.13) VENV=.venv-3.13

# Every dependency at the lowest version that pyproject.toml allows.
test-lowest: build/lowest.txt
	$(MAKE) test VENV=.venv-lowest CONSTRAINTS=$<

build/lowest.txt: pyproject.toml
	@mkdir -p build
	sed -n '/^dependencies/,/^]/s/ *"\(.*\)>=\(.*\)",/\1==\2/p' $< > $@

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/installed: pyproject.toml $(CONSTRAINTS) | $(BIN)/python
	$(BIN)/pip install --quiet --disable-pip-version-check -c $(CONSTRAINTS) -e .
	@touch $@

$(VENV)/installed-dev: pyproject.toml $(CONSTRAINTS) | $(BIN)/python
	$(BIN)/pip install --quiet --disable-pip-version-check -c $(CONSTRAINTS) -e '.[dev]'
	@touch $@ $(VENV)/installed
