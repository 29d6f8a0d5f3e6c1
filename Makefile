# Every target makes .venv and installs what it needs. Only Python and a C compiler are assumed.
PYTHON ?= python3
BIN := .venv/bin
FIGURES ?= build/figures

.PHONY: demo test test-all lint docs paper bench generated

demo: .venv/has-plot
	@mkdir -p build
	$(BIN)/symgrad eval examples/lorenz_surface.toml --grid 1001 -o build/lorenz_surface.npz
	$(BIN)/symgrad plot examples/lorenz_surface.toml -o build/lorenz_surface.png

# Many tests start a Python of their own, which should neither compile symgrad nor spin up BLAS.
test test-all: .venv/has-test
	@$(BIN)/python -m compileall -q symgrad
	OPENBLAS_NUM_THREADS=1 $(BIN)/pytest -q -n auto --maxprocesses 8 --dist worksteal $(TESTS)

test-all: override TESTS += --all

lint: .venv/has-test .venv/has-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

docs: .venv/has-docs
	$(BIN)/sphinx-build --quiet --fail-on-warning docs build/site
	@echo "The site is build/site/index.html"

paper: .venv/has-plot
	@for script in van_der_pol integration lorenz; do \
	    MPLBACKEND=agg $(BIN)/python examples/$$script.py "$(FIGURES)" || exit 1; done
	@echo "The figures are in $(FIGURES)"

# `make bench map chart` runs those workloads alone, and so does WORKLOAD="map chart".
ifeq ($(firstword $(MAKECMDGOALS)),bench)
NAMED := $(filter-out bench demo test test-all lint docs paper generated,$(MAKECMDGOALS))
$(NAMED): ; @:
endif

bench: .venv/has-bench
	$(BIN)/python benchmarks/run.py $(NAMED) $(WORKLOAD)

generated: .venv/has-plot
	$(BIN)/python generated/refresh.py

# The newest release of a peer may have no wheel yet, and its source needs libraries of its own.
.venv/has-%: pyproject.toml
	test -x $(BIN)/pip || $(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --prefer-binary --editable ".[$*]"
	@touch $@
