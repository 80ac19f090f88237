PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

.PHONY: setup demo test lint bench requirements promise promise-home

setup: $(VENV)/.installed

$(VENV)/.installed: pyproject.toml requirements.txt requirements-dev.txt
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "arraywatch needs Python 3.11 or later. Try: make PYTHON=python3.11")'
	$(PYTHON) -m venv $(VENV)
	$(BIN)/pip install --quiet -r requirements.txt -r requirements-dev.txt
	$(BIN)/pip install --quiet --no-deps --editable .
	@touch $@

demo: setup
	$(BIN)/arraywatch demo

test: setup
	$(BIN)/pytest --numprocesses auto --maxprocesses 4 --dist loadfile $(ARGS)

lint: setup
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: setup
	$(BIN)/python -m benchmarks $(ARGS)

# Adds today's commands, flags, routes, fields and Python names to those that every release must keep.
promise: setup
	$(BIN)/python -m tests.promises.surface

# Stores a small home of this version, which every later release must open.
promise-home: setup
	$(BIN)/python -m tests.promises.homes

# Pins the versions that pyproject.toml allows. Needs uv.
requirements:
	uv pip compile --quiet --universal --python-version 3.11 --no-annotate --custom-compile-command 'make requirements' \
		pyproject.toml -o requirements.txt
	uv pip compile --quiet --universal --python-version 3.11 --no-annotate --custom-compile-command 'make requirements' \
		pyproject.toml --extra dev --constraint requirements.txt -o requirements-dev.txt
