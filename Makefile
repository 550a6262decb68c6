PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test test-install lint bench constraints

demo: .venv/.installed
	$(BIN)/coldspace demo

test: .venv/.installed-dev
	$(BIN)/python -m pytest -n 2 --dist loadgroup

test-install: .venv/.installed-dev
	$(BIN)/python -m pytest -m install tests/test_docker.py

lint: .venv/.installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/pyright

bench: .venv/.installed-dev
	$(BIN)/python -m benchmarks $(ONLY)

# Pins every dependency anew, for the image, the tests and the demo. Needs uv.
constraints:
	uv pip compile pyproject.toml --all-extras --universal --python-version 3.11 --no-header --no-annotate -q -o constraints.txt

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/.installed: pyproject.toml constraints.txt | $(BIN)/python
	$(BIN)/python -m pip install --quiet -c constraints.txt -e .
	touch $@

.venv/.installed-dev: pyproject.toml constraints.txt | $(BIN)/python
	$(BIN)/python -m pip install --quiet -c constraints.txt -e '.[dev]'
	touch .venv/.installed $@
