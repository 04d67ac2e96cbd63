# make run    install into .venv and open the dashboard
# make test   install with the test tools and run the tests
# make lint   check style, formatting and types
# make lab    open the notebooks in JupyterLab
# make bench  time the steps of the method
#
# PYTHON chooses the interpreter and ARGS goes to the command, as in: make run ARGS="--port 5010"

PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
TYPING := build/typing

.PHONY: run test lint lab bench

run: $(VENV)/installed-runtime
	$(BIN)/automodal serve $(ARGS)

test: $(VENV)/installed-dev
	$(BIN)/pytest -n 2 --dist worksteal $(ARGS)

# mypy cannot follow the editable install's mapping of folders, so it gets the installed layout as links.
lint: $(VENV)/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	@rm -rf $(TYPING) && mkdir -p $(TYPING)/automodal
	@for source in core/* data dashboard; do ln -s "../../../$$source" $(TYPING)/automodal/; done
	MYPYPATH=$(TYPING) $(BIN)/mypy -p automodal

lab: $(VENV)/installed-lab
	$(BIN)/jupyter lab notebooks --LabApp.default_url=/lab/tree/01_quick_start.ipynb $(ARGS)

bench: $(VENV)/installed-dev
	$(BIN)/python tests/benchmarks/run.py $(ARGS)

# Each stamp also marks the smaller installs that it contains.
$(VENV)/installed-runtime: pyproject.toml | $(BIN)/pip
	$(BIN)/python -m pip install --editable .
	@touch $@

$(VENV)/installed-lab: pyproject.toml | $(BIN)/pip
	$(BIN)/python -m pip install --editable ".[lab]"
	@touch $@ $(VENV)/installed-runtime

$(VENV)/installed-dev: pyproject.toml | $(BIN)/pip
	$(BIN)/python -m pip install --editable ".[dev]"
	@touch $@ $(VENV)/installed-lab $(VENV)/installed-runtime

# pip, not python, marks the environment: without Debian's python3-venv, venv fails after linking python.
$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11))' 2>/dev/null || { \
		echo "automodal needs Python 3.11 or newer, but $(PYTHON) is $$($(PYTHON) -V 2>&1 | grep '^Python' || echo missing)."; \
		echo "Install a newer one and name it, as in: make $(or $(MAKECMDGOALS),run) PYTHON=python3.12"; \
		exit 1; } >&2
	$(PYTHON) -m venv $(VENV)
