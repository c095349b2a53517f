PYTHON ?= python3
BIN := .venv/bin
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check $(PIP_FLAGS)

.PHONY: demo test test-outside pytest pytest-outside pandapower duckdb-2 lint lint-sql editor docs site wheel lowest superset

demo: .venv/installed
	$(BIN)/gridmart demo

PYTEST := GRIDMART_TEST_DUCKDB_14=.venv/duckdb-1.4 GRIDMART_TEST_DUCKDB_2=.venv/duckdb-2 $(BIN)/pytest -q -n auto --maxprocesses 8

test: lint pytest

test-outside: lint-sql pandapower pytest-outside

pytest: .venv/installed-dev
	$(PYTEST) -m "not outside"

pytest-outside: .venv/installed-dev .venv/duckdb-1.4 .venv/duckdb-2
	$(PYTEST) -m outside

pandapower: .venv/installed-dev .venv/pandapower
	PYTHONPATH=$(CURDIR)/.venv/pandapower $(BIN)/pytest -q tests/warehouse/inputs/test_pandapower.py

duckdb-2: .venv/duckdb-2
	PYTHONPATH=$(CURDIR)/.venv/duckdb-2 $(MAKE) pytest pytest-outside

editor: .venv/installed-dev
	$(BIN)/python -m tests.link_tree build/tree

lint-sql: .venv/installed-dev
	$(BIN)/sqlfluff lint models_sql

lint: editor
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	cd build/tree && ../../$(BIN)/mypy --config-file ../../pyproject.toml
	cd build/tree && ../../$(BIN)/lint-imports --no-logo ../../pyproject.toml

docs: .venv/installed-dev
	$(BIN)/python -m docs.generate

site: .venv/installed-dev
	$(BIN)/python -m docs.site

wheel: .venv/installed-dev
	$(BIN)/python -m tests.installing wheel

lowest: .venv/installed-dev
	$(BIN)/python -m tests.installing lowest

superset: .venv/installed-dev build/superset/bin/superset
	GRIDMART_TEST_SUPERSET=build/superset/bin/superset $(BIN)/pytest -q tests/warehouse/outputs/test_superset.py

# Superset's dependencies clash with ours, and those of later days with Superset itself.
build/superset/bin/superset:
	$(PYTHON) -m venv build/superset
	build/superset/bin/pip install --quiet uv
	build/superset/bin/uv pip install --quiet --python build/superset --exclude-newer 2026-06-01 \
		apache-superset==6.1.0 rich cachetools psycopg2-binary

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml hatch_build.py constraints.txt | $(BIN)/python
	$(INSTALL) --constraint constraints.txt --editable ".[explore]"
	touch $@

.venv/installed-dev: pyproject.toml hatch_build.py constraints.txt | $(BIN)/python
	$(INSTALL) --constraint constraints.txt --editable ".[dev]"
	touch $@ .venv/installed

# The oldest DuckDB that must open a warehouse, kept apart from the one that writes it.
.venv/duckdb-1.4: | $(BIN)/python
	$(INSTALL) --no-deps --target $@ "duckdb==1.4.*"

# The newest, beside the one that the constraints pin.
.venv/duckdb-2: | $(BIN)/python
	$(INSTALL) --no-deps --target $@ "duckdb==2.0.*"

# pandapower needs pandas 2 and PyPSA needs pandas 3, so pandapower's tests get their own.
.venv/pandapower: | $(BIN)/python
	$(INSTALL) --no-warn-conflicts --target $@ pandapower==3.5.6 "python-dateutil<3" $(shell grep -E '^(numpy|scipy|pydantic)==' constraints.txt)
