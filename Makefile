PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
RUNNABLE := $(VENV)/.runnable
INSTALLED := $(VENV)/.installed
# uv installs in seconds what takes pip a minute, so it is used if it is there.
UV := $(shell uv --version >/dev/null 2>&1 && echo uv)
INSTALL := $(if $(UV),uv pip install --python $(BIN)/python,$(BIN)/python -m pip install --no-compile --disable-pip-version-check)
# One line for each package, where pip would print five.
PROGRESS := $(if $(UV),,| awk '/^Collecting/ { print "  " $$2; fflush() } /^Installing collected/ { print "Unpacking them."; fflush() }')

# Without its bytecode, each process would spend seconds parsing the libraries.
unexport PYTHONDONTWRITEBYTECODE

SHELL := bash
.SHELLFLAGS := -o pipefail -c
.PHONY: install demo test quick lint validate bench soak lock

install: $(INSTALLED)

$(RUNNABLE): pyproject.toml requirements.lock
	@echo "Installing Seafront and the libraries that it runs on into $(VENV), with $(or $(UV),pip)."
	@$(PYTHON) -m venv $(if $(UV),--without-pip) $(VENV)
	@$(INSTALL) --constraint requirements.lock --editable . $(PROGRESS)
	@touch $@

$(INSTALLED): $(RUNNABLE)
	@echo "Installing the tools for tests and linting."
	@$(INSTALL) --requirement requirements.lock $(PROGRESS)
	@$(BIN)/python -m compileall -qq -j 0 -x '/tests?/' $(VENV)/lib || true  # some packages hold files of Python 2
	@touch $@

demo: $(RUNNABLE)
	@$(BIN)/seafront demo

test: $(INSTALLED)
	$(BIN)/pytest --numprocesses 2 --dist loadfile --no-loadscope-reorder --durations 10

quick: lint
	$(BIN)/pytest --numprocesses 2 --dist loadfile --no-loadscope-reorder -m "not slow"

lint: $(INSTALLED)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

validate: $(INSTALLED)
	$(BIN)/python -m benchmarks.accuracy

bench: $(INSTALLED)
	@$(INSTALL) --constraint requirements.lock --editable '.[peers]' $(PROGRESS)
	$(BIN)/python -m benchmarks.idle
	$(BIN)/python -m benchmarks.latency
	$(BIN)/python -m benchmarks.latency --cloudy
	$(BIN)/python -m benchmarks.core_seconds
	$(BIN)/python -m benchmarks.speed
	$(BIN)/python -m benchmarks.day
	$(BIN)/python -m benchmarks.first_start
	$(BIN)/python -m benchmarks.peers
	$(BIN)/python -m benchmarks.bus_delay
	$(BIN)/python -m benchmarks.scaling
	$(BIN)/python -m benchmarks.fill_speed
	$(BIN)/python -m benchmarks.view_speed
	$(BIN)/python -m benchmarks.query_cost
	$(BIN)/python -m benchmarks.map_page
	$(BIN)/python -m benchmarks.full_disc

soak: $(INSTALLED)
	$(BIN)/python -m benchmarks.soak
	$(BIN)/python -m benchmarks.mishaps

# Needs uv.
lock:
	uv pip compile pyproject.toml --extra dev --universal --python-version 3.11 \
		--no-header --no-annotate --quiet --output-file requirements.lock
