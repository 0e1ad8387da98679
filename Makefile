# DATA is the book's source: empty for the simulated network, a folder, igra:papers or igra:all.
DATA ?=
# HISTORY is a sonde history, if the source's folder holds none.
HISTORY ?=
PYTHON ?= python3
BIN := $(CURDIR)/.venv/bin
INSTALLED := .venv/installed
CHAPTERS := $(sort $(wildcard book/[0-9]*.ipynb))
export PATH := $(BIN):$(PATH)

.PHONY: book test lint unit chapters notebooks lock clean

book: $(INSTALLED)
	SONDEBOOK_DATA="$(DATA)" SONDEBOOK_HISTORY="$(HISTORY)" \
		$(BIN)/jupyter-book build . --all --warningiserror --keep-going
	@echo "The book is _build/html/index.html; its dataset is under data/output/."

test: lint unit chapters

lint: $(INSTALLED)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

unit: $(INSTALLED)
	$(BIN)/pytest -q -n 2 --dist loadfile

chapters: $(INSTALLED)
	SONDEBOOK_DATA= $(BIN)/pytest -q --nbval --nbval-current-env -W default $(CHAPTERS)

# Execute the chapters and store their text outputs, which `make chapters` then checks.
notebooks: $(INSTALLED)
	SONDEBOOK_DATA= $(BIN)/python book/refresh.py

lock: $(INSTALLED)
	$(BIN)/uv pip compile pyproject.toml --all-extras --universal --python-version 3.11 \
		--no-header --no-annotate --quiet -o requirements.lock

clean:
	rm -rf _build data/output data/simulated

$(INSTALLED): requirements.lock pyproject.toml
	test -x $(BIN)/python || $(PYTHON) -m venv .venv
	test -x $(BIN)/uv || $(BIN)/python -m pip install --quiet uv
	$(BIN)/uv pip install --quiet --python $(BIN)/python --compile-bytecode -r requirements.lock
	$(BIN)/uv pip install --quiet --python $(BIN)/python --no-deps --editable .
	touch $@
