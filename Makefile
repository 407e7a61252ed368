PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
INSTALLED := $(VENV)/.installed

.PHONY: install demo test quick lint validate bench soak lock

install: $(INSTALLED)

$(INSTALLED): pyproject.toml requirements.lock
	$(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --quiet --requirement requirements.lock
	$(BIN)/python -m pip install --quiet --no-deps --editable .
	touch $@

demo: $(INSTALLED)
	$(BIN)/seafront demo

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
	$(BIN)/python -m benchmarks.validate_spt
	$(BIN)/python -m benchmarks.validate_bands
	$(BIN)/python -m benchmarks.validate_first_mask
	$(BIN)/python -m benchmarks.validate_fronts
	$(BIN)/python -m benchmarks.validate_cloud_edges
	$(BIN)/python -m benchmarks.validate_stripes
	$(BIN)/python -m benchmarks.validate_l3s
	$(BIN)/python -m benchmarks.validate_fog
	$(BIN)/python -m benchmarks.validate_fill
	$(BIN)/python -m benchmarks.validate_confidence

bench: $(INSTALLED)
	$(BIN)/python -m pip install --quiet --constraint requirements.lock --editable '.[peers]'
	$(BIN)/python -m benchmarks.speed
	$(BIN)/python -m benchmarks.peers
	$(BIN)/python -m benchmarks.bus_delay
	$(BIN)/python -m benchmarks.scaling
	$(BIN)/python -m benchmarks.fill_speed
	$(BIN)/python -m benchmarks.map_page

soak: $(INSTALLED)
	$(BIN)/python -m benchmarks.soak
	$(BIN)/python -m benchmarks.mishaps

# Needs uv.
lock:
	uv pip compile pyproject.toml --extra dev --universal --python-version 3.11 \
		--no-header --no-annotate --quiet --output-file requirements.lock
