# Each target sets up what it needs in .venv. Only Python 3.11 or later is required.
PYTHON ?= python3
VENV ?= .venv
BIN = $(VENV)/$(if $(filter Windows_NT,$(OS)),Scripts,bin)

.PHONY: all test differential mutants lint bench clean
.PRECIOUS: $(VENV)/has-%

all: $(VENV)/has-sbml
	@$(BIN)/symtb reproduce

test: $(VENV)/has-test
	$(BIN)/python -m pytest -q -n auto

# Spoils each written proof of the catalog, and fails if the kernel then accepts something false.
mutants: $(VENV)/has-test
	cd tests/support && $(abspath $(BIN))/python proof_mutants.py

# Compares `analyze` with SciPy and mpmath on a thousand models. SEED=17 shows that one alone.
differential: $(VENV)/has-test
	cd tests/support && $(abspath $(BIN))/python -m differential.run $(if $(SEED),$(SEED),0 1000)

lint: $(VENV)/has-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: $(VENV)/has-bench
	$(BIN)/python -m benchmarks.run

clean:
	rm -rf $(VENV) build dist *.egg-info

$(VENV)/pyvenv.cfg:
	$(PYTHON) -m venv $(VENV)

# Installs the project with one of its extras. pip leaves an editable project without bytecode.
$(VENV)/has-%: pyproject.toml | $(VENV)/pyvenv.cfg
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable ".[$*]"
	$(BIN)/python -m compileall -q symtb
	@touch $@
