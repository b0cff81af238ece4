PYTHON ?= python3
BIN := .venv/bin

.PHONY: run studies test test-slow lint bench fuzz soak

run: .venv/.installed
	$(BIN)/episcen run scenarios/wallis_reopening.yaml

studies: .venv/.installed
	$(BIN)/python -m studies $(ONLY) $(if $(DATA),--data $(DATA)) $(if $(DOCS),--docs)

test: .venv/.installed-dev
	$(BIN)/pytest -n 2 --dist loadfile -m 'not slow'

test-slow: .venv/.installed-dev
	$(BIN)/pytest -n 2 --dist loadfile -m slow

lint: .venv/.installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: .venv/.installed-bench
	$(BIN)/python -m benchmarks $(ONLY) $(if $(ISA),--isa $(ISA))

fuzz: .venv/.installed-dev
	$(BIN)/pytest -n 2 tests/fuzz.py

soak: .venv/.installed-dev
	EPISCEN_KILLS=50 $(BIN)/pytest tests/workflows/test_resuming.py -k kills

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/.installed: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

.venv/.installed-%: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --no-compile --editable '.[$*,cluster,countries]'
	touch $@
