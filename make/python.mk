# One virtual environment for the project's Python: tests, examples and linters use $(PYTHON).
# A rule that runs it lists $(PYTHON) as a prerequisite.

HOST_PYTHON ?= python3
VENV := $(BUILD)/venv
PYTHON := $(VENV)/bin/python
export PYTHONPYCACHEPREFIX := $(BUILD)/pycache

PACKAGES += python3-venv
LINTS += lint-python

# make follows the link bin/python to the host's old interpreter, so a stamp holds the install's time.
$(VENV)/installed: make/requirements.txt | $(BUILD)
	$(HOST_PYTHON) -m venv $(VENV)
	$(PYTHON) -m pip install --quiet --no-compile --requirement $<
	touch $@

$(PYTHON): | $(VENV)/installed ;

PYTHON_FILES = $(shell find . -name '*.py' -not -path './.*' -not -path './target/*' \
    -not -path './$(CARGO_TARGET_DIR)/*' | sort)
PYTHON_SOURCE = $(filter-out ./tests/%,$(PYTHON_FILES))

.PHONY: lint-python
lint-python: $(PYTHON)
	$(PYTHON) -m ruff format --no-cache --check $(PYTHON_FILES)
	$(PYTHON) -m ruff check --no-cache $(PYTHON_FILES)
	$(if $(PYTHON_SOURCE),$(PYTHON) -m mypy --cache-dir $(BUILD)/mypy $(PYTHON_SOURCE))
