PYTHON ?= python3
BIN := .venv/bin
LOWEST := .venv/lowest
INSTALL := $(BIN)/pip install --quiet --constraint constraints.txt --editable
INSTALLING := Installing the dependencies into .venv. This takes a minute or two, the first time.

.PHONY: demo test test-lowest lint test-image bench screenshot

demo: .venv/.run
	@echo "Starting the demo. A first start compiles the detectors, for under a minute."
	$(BIN)/anomaly-exporter demo $(ARGS)

# auto is compiled first, or each worker would do it. Many tests only wait for a server, so three
# workers suit even two cores.
test: .venv/.dev
	$(BIN)/python -c 'import detectors; detectors.create("auto").update([0], [0])'
	$(BIN)/pytest --numprocesses 3 --dist worksteal $(ARGS)

# In an environment of its own, with the lowest versions that pyproject.toml allows.
test-lowest:
	$(PYTHON) -m venv --clear $(LOWEST)
	$(LOWEST)/bin/python scripts/lowest_versions.py >$(LOWEST)/constraints.txt
	$(LOWEST)/bin/pip install --quiet --constraint $(LOWEST)/constraints.txt --editable '.[dev]'
	$(LOWEST)/bin/pytest tests/detectors tests/exporter $(ARGS)

lint: .venv/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports
	$(BIN)/hadolint Dockerfile

# Without BASE, the image is built on a stand-in that needs no image registry.
test-image: .venv/.dev
	$(BIN)/python -m scripts.check_image $(if $(BASE),--base $(BASE))

bench: .venv/.bench
	$(BIN)/python -m benchmarks $(ARGS)

screenshot: .venv/.dev
	$(BIN)/python -m scripts.screenshot
	$(BIN)/python -m scripts.draw_incident

$(BIN)/pip:
	@echo "Making a virtual environment in .venv."
	$(PYTHON) -m venv .venv

.venv/.run: pyproject.toml constraints.txt | $(BIN)/pip
	@echo "$(INSTALLING)"
	$(INSTALL) .
	touch $@

.venv/.%: pyproject.toml constraints.txt | $(BIN)/pip
	@echo "$(INSTALLING)"
	$(INSTALL) '.[$*]'
	touch $@
