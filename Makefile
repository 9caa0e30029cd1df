PYTHON ?= python3
PROFILE ?= quick

BIN := .venv/bin
READY := .venv/.installed

.PHONY: book pdf test lint pins clean

book: $(READY)
	$(BIN)/coarray build --profile $(PROFILE)

pdf: book
	$(BIN)/coarray pdf

test: $(READY)
	$(BIN)/pytest

lint: $(READY) node_modules/.installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache
	npm run --silent lint

# Only the checks of the JavaScript need Node.
node_modules/.installed: package.json
	npm install --no-audit --no-fund --ignore-scripts --loglevel=error
	touch $@

$(READY): pyproject.toml constraints.txt
	@if test -x $(BIN)/pip; then $(BIN)/python hatch_build.py; else $(PYTHON) hatch_build.py; fi
	test -x $(BIN)/pip || $(PYTHON) -m venv --clear .venv
	$(BIN)/python -m pip install --quiet --disable-pip-version-check -c constraints.txt -e '.[dev]'
	touch $@

# In an environment of its own, so that it works when the pins no longer install.
pins:
	$(PYTHON) -m venv --clear _build/pins
	_build/pins/bin/python -m pip install --quiet --disable-pip-version-check uv
	_build/pins/bin/python .ci/pins.py renew

clean:
	rm -rf _build
