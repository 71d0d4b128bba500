PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

.PHONY: demo install test lint bench images

demo: install
	@echo "The first run compiles for up to a minute."
	$(BIN)/linkctl monitor ship-video --duration 30 --speed 2
	$(BIN)/linkctl plan synthetic-year

install: $(VENV)/.installed

test: $(VENV)/.installed-dev
	$(BIN)/python -m pytest -q -n auto

lint: $(VENV)/.installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

bench: $(VENV)/.installed-dev
	@missed=0; \
	for each in speed defaults commands plan; do $(BIN)/python benchmarks/$$each.py $(if $(AGAINST),--against $(AGAINST)) || missed=1; done; \
	for each in duplex radio tables records stress serve relay monitor; do $(BIN)/python benchmarks/$$each.py || missed=1; done; \
	exit $$missed

images: $(VENV)/.installed-dev
	$(BIN)/python docs/make_images.py

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "linkctl needs Python 3.11 or newer: set PYTHON")'
	$(PYTHON) -m venv $(VENV)

$(VENV)/.installed: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	@touch $@

$(VENV)/.installed-dev: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable ".[dev]"
	@touch $@ $(VENV)/.installed
