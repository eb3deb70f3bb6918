# Every target makes the virtual environment that it needs. Only Python 3.11 or newer is assumed.
PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

.PHONY: demo test long lint bench paper soundness clean
.NOTPARALLEL:

demo: $(VENV)/.base
	$(BIN)/abeltau solve papers_examples/example4.toml --digits 100 --at 1/2

test: $(VENV)/.extra-test
	$(BIN)/python -m pytest -n 2 --dist worksteal $(ARGS)

long: $(VENV)/.extra-test
	$(BIN)/python -m pytest -n 2 --dist worksteal -m slow $(ARGS)

lint: $(VENV)/.extra-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy --strict src
	$(BIN)/lint-imports

bench: $(VENV)/.extra-peers
	$(BIN)/python -m benchmarks $(ARGS)

paper: $(VENV)/.base
	$(BIN)/python papers_examples/reproduce.py $(ARGS)

soundness: $(VENV)/.base
	$(BIN)/python -m tests.soundness $(ARGS)

clean:
	rm -rf $(VENV) build dist

INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check $(PIP_ARGS) --editable

$(VENV)/.created:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and \
		"abeltau needs Python 3.11 or newer. Name one: make PYTHON=python3.11")'
	$(PYTHON) -m venv $(VENV)
	@touch $@

$(VENV)/.base: pyproject.toml $(VENV)/.created
	$(INSTALL) .
	@$(BIN)/python -m compileall -q src
	@touch $@

$(VENV)/.extra-%: pyproject.toml $(VENV)/.created
	$(INSTALL) ".[$*]"
	@$(BIN)/python -m compileall -q src
	@touch $@ $(VENV)/.base
