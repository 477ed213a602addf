PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

.PHONY: run demo test check integration bench simulate

run: $(VENV)/.run  ## Start the exchange. Flags go in ARGS.
	$(BIN)/crossgate serve $(ARGS)

demo: $(VENV)/.run
	$(BIN)/crossgate demo

test: $(VENV)/.test  ## Everything that needs only Python.
	$(BIN)/pytest -n auto $(ARGS)

check: $(VENV)/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy --strict
	$(BIN)/lint-imports

integration: $(VENV)/.dev  ## Needs g++, QuickFIX, a JDK and Chromium; .ci/run installs them.
	$(BIN)/pytest -n auto -m integration $(ARGS)

bench: $(VENV)/.dev  ## Needs g++ and QuickFIX for the peer, and Chromium for the console.
	$(BIN)/python -m benchmarks $(ARGS)

simulate: $(VENV)/.test  ## A long run of the seeded simulation.
	$(BIN)/python -m tests.simulation $(ARGS)

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "crossgate needs Python 3.11 or later; set PYTHON.")'
	$(PYTHON) -m venv $(VENV)

$(VENV)/.run: pyproject.toml constraints.txt | $(BIN)/pip
	$(BIN)/pip install --quiet --constraint constraints.txt --editable .
	@touch $@

$(VENV)/.test $(VENV)/.dev: $(VENV)/.%: pyproject.toml constraints.txt | $(BIN)/pip
	$(BIN)/pip install --quiet --constraint constraints.txt --editable '.[$*]'
	@touch $@
