PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test test-lowest lint install lock benchmark

demo: install
	$(BIN)/sglmidas demo

test: install
	OPENBLAS_NUM_THREADS=1 POLARS_MAX_THREADS=1 $(BIN)/pytest -n 2

# The oldest versions that pyproject.toml allows, on tests that reach every library.
LOWEST_TESTS ?= tests/cli tests/quality tests/stats tests/sources/remote/test_network.py \
	tests/sources/test_saved_files.py tests/models/test_families.py tests/estimators/test_estimators.py \
	tests/report/test_figures.py tests/flows/test_laptop.py
test-lowest: install
	$(BIN)/uv venv --quiet --clear --python $(BIN)/python .venv-lowest
	$(BIN)/uv pip install --quiet --python .venv-lowest/bin/python --resolution lowest-direct \
		--all-extras -r pyproject.toml --group test -e .
	.venv-lowest/bin/pytest $(LOWEST_TESTS)

lint: install
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# The other solvers get an environment of their own, because adelie needs NumPy 1.
benchmark: install
	test -d .venv-peers || $(BIN)/uv venv --quiet --python $(BIN)/python .venv-peers
	$(BIN)/uv pip install --quiet --python .venv-peers/bin/python --group peers
	$(BIN)/uv pip install --quiet --python .venv-peers/bin/python --no-deps -e .
	.venv-peers/bin/python benchmarks/solver.py $(ARGS)
	.venv-peers/bin/python benchmarks/logistic.py $(ARGS)

install: .venv/.installed

.venv/.installed: requirements.lock pyproject.toml
	test -x $(BIN)/python && python=$(BIN)/python || python="$(PYTHON)"; $$python .ci/check_python.py
	test -x $(BIN)/python || $(PYTHON) -m venv .venv
	test -x $(BIN)/uv || $(BIN)/python -m pip install --quiet "$$(grep '^uv==' requirements.lock)"
	$(BIN)/uv pip install --quiet --python $(BIN)/python --compile-bytecode -r requirements.lock -e .
	touch $@

lock:
	$(BIN)/uv pip compile --quiet --universal --python-version 3.11 --no-header --no-annotate \
		--all-extras --group dev pyproject.toml -o requirements.lock
