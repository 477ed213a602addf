PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

COMPAT := compat-newest compat-lowest compat-windows
# The version in the installed metadata is read from __init__.py.
METADATA := pyproject.toml constraints.txt gateway/crossgate/__init__.py

.PHONY: run demo test check format coverage compat $(COMPAT) integration bench simulate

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

format: $(VENV)/.dev
	$(BIN)/ruff check --fix-only --select I .
	$(BIN)/ruff format .

coverage: $(VENV)/.dev  ## Branch coverage of the tests, with the processes that they start.
	rm -rf build/coverage
	$(BIN)/coverage run -m pytest -n auto $(ARGS)
	$(BIN)/coverage combine --quiet
	$(BIN)/coverage html --quiet
	@echo "The ten least covered files, and the total. Every line is in build/coverage/html/index.html."
	@$(BIN)/coverage report --sort=-cover > build/coverage/report.txt
	@head -n 2 build/coverage/report.txt; tail -n 12 build/coverage/report.txt

compat: $(COMPAT)  ## The tests on the newest Python, on the lowest versions allowed, and as on Windows.

$(COMPAT): compat-%: $(VENV)/.dev
	$(BIN)/python -m tests.compat $* $(ARGS)

integration: $(VENV)/.dev  ## Needs g++, QuickFIX, a JDK, Node.js, Chromium and Firefox; .ci/run installs them.
	$(BIN)/pytest -n auto -m integration $(ARGS)

bench: $(VENV)/.dev  ## Needs g++ and QuickFIX for the peer, and Chromium for the console.
	$(BIN)/python -m benchmarks $(ARGS)

simulate: $(VENV)/.test  ## A long run of the seeded simulation.
	$(BIN)/python -m tests.simulation $(ARGS)

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "crossgate needs Python 3.11 or later; set PYTHON.")'
	$(PYTHON) -m venv $(VENV)

$(VENV)/.run: $(METADATA) | $(BIN)/pip
	$(BIN)/pip install --quiet --constraint constraints.txt --editable .
	@touch $@

$(VENV)/.test $(VENV)/.dev: $(VENV)/.%: $(METADATA) | $(BIN)/pip
	$(BIN)/pip install --quiet --constraint constraints.txt --editable '.[$*]'
	@touch $(VENV)/.test $@
