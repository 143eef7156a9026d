# The Python package, and one virtual environment for the project's own Python: tests, examples and linters use
# $(PYTHON). A rule that runs it lists $(PYTHON) as a prerequisite.

HOST_PYTHON ?= python3
VENV := $(BUILD)/venv
PYTHON := $(VENV)/bin/python
export PYTHONPYCACHEPREFIX := $(BUILD)/pycache

PACKAGES += python3-venv
TESTS += test-python
LINTS += lint-python lint-python-module

# make follows the link bin/python to the host's old interpreter, so a stamp holds the install's time.
$(VENV)/installed: make/requirements.txt | $(BUILD)
	$(HOST_PYTHON) -m venv $(VENV)
	$(PYTHON) -m pip install --quiet --no-compile --requirement $<
	touch $@

$(PYTHON): | $(VENV)/installed ;

WHEELS := $(BUILD)/wheels
# A user's environment: it holds the wheel, what that asks for, and pytest.
USER_VENV := $(BUILD)/user-venv

.PHONY: wheel test-python lint-python lint-python-module
# Through pip, as `pip install .` goes. The wheel is tagged with the oldest glibc that it runs on.
wheel: $(SHARED_LIB) $(PYTHON)
	rm -rf $(WHEELS)
	MATURIN_PEP517_ARGS='--compatibility pypi' $(PYTHON) -m pip wheel --quiet --no-deps --wheel-dir $(WHEELS) .
	@$(PYTHON) -m zipfile --list $(WHEELS)/*.whl | grep -q NOTICES-rust.html || \
	    { echo 'The wheel lacks its licence notices: see docs/install.md'; exit 1; }
	@ls $(WHEELS)/*.whl

test-python: wheel
	$(HOST_PYTHON) -m venv --without-pip $(USER_VENV)
	$(PYTHON) -m pip --python $(USER_VENV) uninstall --quiet --quiet --yes saddlepoint
	$(PYTHON) -m pip --python $(USER_VENV) install --quiet --no-compile --constraint make/requirements.txt \
	    $(WHEELS)/*.whl pytest
	cd $(USER_VENV) && bin/python -m pytest --quiet -p no:cacheprovider $(PYTEST_FLAGS) '$(CURDIR)/python/tests'

PYTHON_FILES = $(shell find . \( -name '*.py' -o -name '*.pyi' \) -not -path './.*' -not -path './target/*' \
    -not -path './$(CARGO_TARGET_DIR)/*' | sort)
PYTHON_SOURCE = $(foreach file,$(PYTHON_FILES),$(if $(findstring /tests/,$(file)),,$(file)))

lint-python: $(PYTHON)
	$(PYTHON) -m ruff format --no-cache --check $(PYTHON_FILES)
	$(PYTHON) -m ruff check --no-cache $(PYTHON_FILES)
	$(PYTHON) -m mypy --cache-dir $(BUILD)/mypy $(PYTHON_SOURCE)

CRATES_OF = $(CARGO) tree --edges normal,build --prefix none --no-dedupe --format '{p} {f}' --package

lint-python-module: | $(BUILD)
	$(CRATES_OF) saddlepoint-python > $(BUILD)/module-crates
	@! $(CRATES_OF) saddlepoint | grep -vxFf $(BUILD)/module-crates || \
	    { echo 'The module gives these crates other features, so the library would be compiled twice: see Cargo.toml'; exit 1; }
	$(CARGO) fmt --check --package saddlepoint-python
	$(CARGO) clippy --release --package saddlepoint-python -- -D warnings
