# Every target installs what it needs into .venv, with nothing but Python 3.11 or later.

PYTHON ?= python3
BIN := .venv/bin
PIP := $(BIN)/python -m pip install --quiet --disable-pip-version-check
RUNTIME := .venv/runtime-installed
TOOLS := .venv/tools-installed

.PHONY: demo test test-cluster lint format lock install kafka stack clean

demo: $(RUNTIME)
	$(BIN)/dayrunner demo --out out/demo

# For example: make test ARGS="tests/core -x"
test: $(TOOLS)
	$(BIN)/pytest $(ARGS)

# Three brokers, access rules and the upgrade from release 0.1. Too slow for `make test`.
test-cluster: $(TOOLS)
	$(BIN)/pytest -m cluster tests/cluster $(ARGS)

lint: $(TOOLS)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

format: $(TOOLS)
	$(BIN)/ruff check --fix-only .
	$(BIN)/ruff format .

# Keeps the pins that still fit. To move them all: make lock ARGS=--upgrade
# The image installs runtime.txt, whose versions are those of dev.txt, so that it runs what was tested.
lock:
	test -x $(BIN)/uv || $(MAKE) $(TOOLS)
	$(BIN)/uv pip compile pyproject.toml requirements/dev.in --all-extras --universal --python-version 3.11 \
		--no-annotate --custom-compile-command "make lock" --quiet --output-file requirements/dev.txt $(ARGS)
	$(BIN)/uv pip compile pyproject.toml --constraint requirements/dev.txt --universal --python-version 3.11 \
		--no-annotate --custom-compile-command "make lock" --quiet --output-file requirements/runtime.txt

install: $(TOOLS)

kafka: $(RUNTIME)
	$(BIN)/python -m deploy.local.broker

stack: $(RUNTIME)
	$(BIN)/python -m deploy.local.stack

clean:
	rm -rf .hypothesis .import_linter_cache .mypy_cache .pytest_cache .ruff_cache dist

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.version_info >= (3, 11) or sys.exit("Python 3.11 or later is needed: make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv

$(RUNTIME): pyproject.toml requirements/dev.txt | $(BIN)/python
	@echo "Installing Dayrunner into .venv; the first time takes a minute or two."
	$(PIP) --constraint requirements/dev.txt --editable .
	@touch $@

$(TOOLS): $(RUNTIME)
	$(PIP) --requirement requirements/dev.txt
	@touch $@
