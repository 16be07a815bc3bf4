# Every target sets up what it needs, inside the checkout, from pinned versions.
PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
PEERS := tests/peers/node_modules/.package-lock.json
# Each test process would otherwise compile the sources anew.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo test lint format docs bench results faults tracks mutants soak bundle lock upgrade-test systemd-test

demo: $(VENV)/.runtime
	@exec $(BIN)/cellctl demo

test: lint $(PEERS)
	@command -v chromium chromium-browser >/dev/null || { echo "The page tests need chromium on PATH."; exit 1; }
	$(BIN)/pytest --numprocesses 2 --dist loadfile -q

lint: $(VENV)/.dev
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy
	$(BIN)/lint-imports

format: $(VENV)/.dev
	$(BIN)/ruff check --fix
	$(BIN)/ruff format

docs: $(VENV)/.runtime
	$(BIN)/python docs/configuration.py
	$(BIN)/python plc/generate.py

# Run these on an otherwise idle machine.
bench: $(VENV)/.dev
	for name in loading limits simulation magazines tool_life forecast latency restart reload routing; do $(BIN)/python -m benchmarks.$$name || exit; done

results: $(VENV)/.dev
	$(BIN)/python -m benchmarks.job_shops
	$(BIN)/python -m benchmarks.results

faults: $(VENV)/.dev
	$(BIN)/python -m benchmarks.faults

tracks: $(VENV)/.dev
	$(BIN)/python -m benchmarks.tracks

# The tool stays out of the venv. ARGS="--seed 2" draws another sample, and ARGS=--help lists the rest.
mutants: $(VENV)/.dev
	$(BIN)/pip install --quiet --no-deps --upgrade --target build/mutants -r requirements/mutants.txt
	PYTHONHASHSEED=0 PYTHONPATH=.:build/mutants $(BIN)/python -m tests.mutation $(ARGS)

soak: $(VENV)/.dev
	$(BIN)/python -m benchmarks.soak

# Both build the released commit from git history, once, and keep it in ~/.cache/cellctl.
upgrade-test: $(VENV)/.dev
	$(BIN)/python -m tests.release.upgrade

systemd-test: $(VENV)/.dev bundle
	$(BIN)/python -m tests.deploy.booted dist/cellctl.tar.gz

# All that a host with no internet needs. Build it on the same Python version and processor as that host.
bundle: $(VENV)/.runtime
	rm -rf dist/cellctl && mkdir -p dist && cp -r deploy dist/cellctl
	$(BIN)/pip wheel --quiet --no-deps --wheel-dir dist/cellctl/wheels -r requirements/runtime.txt .
	tar -C dist -czf dist/cellctl.tar.gz cellctl

# Needs uv.
LOCK := uv pip compile --quiet --universal --python-version 3.11 --no-header --no-annotate pyproject.toml
lock:
	$(LOCK) --extra vda5050 --output-file requirements/runtime.txt
	$(LOCK) --extra vda5050 --extra dev --constraint requirements/runtime.txt --output-file requirements/dev.txt

$(VENV)/.runtime: requirements/runtime.txt pyproject.toml
	$(PYTHON) -m venv $(VENV)
	$(BIN)/pip install --quiet -r requirements/runtime.txt
	$(BIN)/pip install --quiet --no-deps --editable .
	@touch $@

$(VENV)/.dev: $(VENV)/.runtime requirements/dev.txt
	$(BIN)/pip install --quiet -r requirements/dev.txt
	@touch $@

$(PEERS): tests/peers/package-lock.json
	cd tests/peers && npm ci --no-audit --no-fund
