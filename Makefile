PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
PYTEST := $(BIN)/pytest -n auto --maxprocesses 4 --dist loadfile

.PHONY: demo test test-all lint docs wheel bench test-3.13

demo: $(VENV)/installed
	$(BIN)/jaxalm demo

test: $(VENV)/installed-dev
	$(PYTEST) -m "not extended"

test-all: $(VENV)/installed-dev
	$(PYTEST)

lint: $(VENV)/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/python .ci/check_imports.py

docs: $(VENV)/installed-dev
	$(BIN)/mkdocs build --strict --quiet

# Installs outside the checkout, from a wheel and from a git URL, and runs the demo there.
wheel: $(VENV)/installed-dev
	bash .ci/check-install $(BIN)/python

bench: $(VENV)/installed-dev
	$(BIN)/jaxalm bench

# Python 3.13 resolves JAX 0.12 and ArviZ 1.x, where 3.11 has JAX 0.10 and ArviZ 0.23.
test-3.13:
	$(MAKE) test-all PYTHON=$(or $(PYTHON313),python3.13) VENV=.venv-3.13

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/installed: pyproject.toml constraints.txt | $(BIN)/python
	$(BIN)/pip install --quiet --disable-pip-version-check -c constraints.txt -e .
	@touch $@

$(VENV)/installed-dev: pyproject.toml constraints.txt | $(BIN)/python
	$(BIN)/pip install --quiet --disable-pip-version-check -c constraints.txt -e '.[dev]'
	@touch $@ $(VENV)/installed
