# Every target sets up what it needs in .venv. Choose a Python with `make test PYTHON=python3.12`.
PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
# The Python that runs `make quick`. CI gives one that has Upstream installed from a wheel.
TEST_PYTHON ?= $(BIN)/python
# Without cached bytecode, each of the tests' many processes would compile its imports again.
unexport PYTHONDONTWRITEBYTECODE

# The editable install links file by file, so the stamp's name changes with the list of files.
SOURCES := $(shell find inputs networks agents model compiled earlier experiments viz cli course examples -type f ! -path '*/__pycache__/*' | sort)
STAMP := $(VENV)/installed-$(firstword $(shell echo $(SOURCES) | cksum))
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check -c constraints.txt \
	--config-settings editable_mode=strict
# Of the libraries in pyproject.toml, those that `upstream run` needs if it saves nothing.
FOR_A_RUN := cachetools charset-normalizer click cloudpickle filelock lazy-loader llvmlite loky mesa networkx psutil rich

.PHONY: run app notebooks quick test browser statistics fuzz mesas windows arm wheels manual lint docs setup pins

run: $(STAMP)-run  ## the paper's experiment
	$(BIN)/python run.py

app: $(STAMP)  ## the browser app
	@$(BIN)/python -m pip show --quiet solara-assets 2>/dev/null || $(INSTALL) -e '.[app]'
	$(BIN)/upstream app

notebooks: $(STAMP)  ## the course
	@test -x $(BIN)/jupyter-lab || $(INSTALL) -e '.[course]'
	$(BIN)/jupyter-lab notebooks

quick: $(STAMP)-dev  ## most tests, in a minute or two
	$(TEST_PYTHON) -m pytest -n auto --maxprocesses 4 -m "not manual and not statistical and not slow"

test: $(STAMP)-dev
	$(BIN)/python -m pytest -n auto --maxprocesses 4 -m "not manual and not statistical and not browser"

browser: $(STAMP)-dev  ## the app in a real Chromium
	$(BIN)/python -m pytest -m "browser and not statistical"

statistics: $(STAMP)-dev  ## the long statistical checks
	$(BIN)/python -m pytest -n auto --maxprocesses 4 -m statistical

fuzz: $(STAMP)-dev  ## thousands of generated programs, compiled and in CPython
	UPSTREAM_FUZZ=650 $(BIN)/python -m pytest -n auto -rP -m statistical tests/compiled/test_fuzz.py

manual: $(STAMP)-dev  ## execute the notebooks, and the snippets in the docs
	$(BIN)/python -m pytest -n auto --maxprocesses 4 -m manual

MESAS := 3.3.1 3.4.0 3.4.1 3.4.2 3.5.0 3.5.1
mesas: $(STAMP)-dev  ## the Mesa-facing tests on every release that we admit; needs Python 3.12
	for release in $(MESAS); do \
		$(BIN)/python -m pip install --quiet --no-deps --upgrade --target build/mesa-$$release mesa==$$release && \
		PYTHONPATH=$(CURDIR)/build/mesa-$$release $(BIN)/python -m pytest -q -n auto --maxprocesses 4 -m mesa || exit; \
	done

windows arm wheels: $(STAMP)-dev  ## under Wine and QEMU, and whether each platform has its wheels
	PYTHON=$(BIN)/python .ci/platform $@

docs: $(STAMP)-dev  ## the manual as a site
	$(BIN)/python docs/generate.py
	$(BIN)/mkdocs build --quiet
	@echo "Open site/index.html"

lint: $(STAMP)-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

setup: $(STAMP)

pins:  ## renew the tested versions; needs uv
	uv pip compile pyproject.toml --all-extras --universal --python-version 3.11 --upgrade \
		--no-annotate --custom-compile-command "make pins" --quiet -o constraints.txt

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.version_info >= (3, 11) or sys.exit("Upstream needs Python 3.11 or newer: try make PYTHON=python3.12")'
	$(PYTHON) -m venv $(VENV)

$(STAMP)-run: pyproject.toml constraints.txt | $(BIN)/python
	@echo "Installing what a run needs into $(VENV). For every command, use: make setup"
	$(INSTALL) --no-compile $(FOR_A_RUN)
	$(INSTALL) --no-deps -e .
	@rm -f $(VENV)/installed-* && touch $@

$(STAMP): pyproject.toml constraints.txt | $(BIN)/python
	@echo "Installing into $(VENV); the first time takes a minute or two."
	$(INSTALL) -e .
	@rm -f $(VENV)/installed-* && touch $(STAMP)-run $@

$(STAMP)-dev: pyproject.toml constraints.txt | $(BIN)/python
	@echo "Installing into $(VENV), with the tools for tests; the first time takes a minute or two."
	$(INSTALL) -e '.[dev]'
	@rm -f $(VENV)/installed-* && touch $(STAMP)-run $(STAMP) $@
