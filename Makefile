PYTHON ?= python3
BIN := .venv/bin

.PHONY: train test docs matrix quick install

train: install
	$(BIN)/python train.py $(ARGS)

test: install docs
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports
	$(BIN)/pytest -n 2

# The manual and the API reference, in site/. A broken link or anchor fails the build.
docs: install
	$(BIN)/mkdocs build

# Every supported Python, with the newest and the lowest dependencies. See docs/install.md.
matrix:
	.ci/matrix $(ARGS)

# The part of it that CI runs: prediction on the newest Python, with the newest dependencies.
quick:
	CELLS=light .ci/matrix $(ARGS)

install: .venv/installed

.venv/installed: pyproject.toml constraints.txt
	test -x $(BIN)/pip || $(PYTHON) -m venv .venv
	$(BIN)/pip install -c constraints.txt -e ".[dev]"
	touch $@
