PYTHON ?= python3
BIN := .venv/bin
INSTALLED := .venv/.installed
LOWEST := .venv-lowest
UV := $(BIN)/python -m uv --quiet pip

.PHONY: run test test-lowest install lint benchmarks

run: $(INSTALLED)
	$(BIN)/scsim run sanitiser

test: $(INSTALLED)
	$(BIN)/python -m pytest --numprocesses 2 --dist loadgroup

# The oldest release of each dependency that pyproject.toml allows, with today's test tools.
test-lowest: $(LOWEST)/.installed
	NUMBA_CACHE_DIR=$(CURDIR)/$(LOWEST)/kernels $(LOWEST)/bin/python -m pytest $(TESTS)

$(LOWEST)/.installed: pyproject.toml | $(INSTALLED)
	$(BIN)/python -m venv --clear $(LOWEST)
	$(UV) compile --python $(LOWEST) --resolution lowest-direct --no-deps pyproject.toml \
		--output-file $(LOWEST)/pins.txt
	$(UV) install --python $(LOWEST) --constraint $(LOWEST)/pins.txt --editable '.[dev]'
	touch $@

install: $(INSTALLED)

$(INSTALLED): pyproject.toml
	@$(PYTHON) -c 'import sys; sys.exit(0 if (3, 11) <= sys.version_info < (3, 15) else "scsim needs Python 3.11 to 3.14: make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable '.[dev]'
	touch $@

lint: $(INSTALLED)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

benchmarks: $(INSTALLED)
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable '.[peers]'
	$(BIN)/python -m analysis.benchmarks
