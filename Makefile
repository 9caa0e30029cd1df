PYTHON ?= python3
PROFILE ?= quick

BIN := .venv/bin
READY := .venv/.installed

.PHONY: book test lint pins clean

book: $(READY)
	$(BIN)/coarray build --profile $(PROFILE)

test: $(READY)
	$(BIN)/pytest

lint: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

$(READY): pyproject.toml constraints.txt
	@$(PYTHON) -c 'import sys; sys.version_info >= (3, 11) or sys.exit("Python 3.11 or later is needed: make PYTHON=python3.11")'
	test -x $(BIN)/python || $(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --disable-pip-version-check -c constraints.txt -e '.[dev]'
	touch $@

# Run this with the oldest Python that is supported, so that the pins suit all of them.
pins:
	$(PYTHON) -m venv --clear _build/pins
	_build/pins/bin/python -m pip install --quiet -e '.[dev]'
	_build/pins/bin/python -m pip freeze --exclude-editable > constraints.txt

clean:
	rm -rf _build
