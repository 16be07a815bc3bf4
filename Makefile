PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

.PHONY: demo
demo: $(VENV)/.runtime
	@exec $(BIN)/cellctl demo

$(VENV)/.runtime: requirements/runtime.txt pyproject.toml
	$(PYTHON) -m venv $(VENV)
	$(BIN)/pip install --quiet -r requirements/runtime.txt
	$(BIN)/pip install --quiet --no-deps --editable .
	touch $@

$(VENV)/.dev: $(VENV)/.runtime requirements/dev.txt
	$(BIN)/pip install --quiet -r requirements/dev.txt
	touch $@
