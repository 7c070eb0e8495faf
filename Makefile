# make [all] | install | test [ARGS=...] | soak | bench [ARGS=...] | demo [FILE=...]
#      lint | format | clean
#
# PG_CONFIG chooses the server. VENV names a virtual environment to use as it is.

VENV ?= .venv
PYTHON := $(VENV)/bin/python
C_FILES = $(shell find extension tests -name '*.[ch]')

export PYTHONPATH := $(CURDIR)/plpython
export PG_CONFIG

.PHONY: all install test soak bench demo lint format clean

all:
	$(PYTHON) setup.py --quiet build_ext --inplace

install:
	$(PYTHON) -m graphite_pg install $(if $(DESTDIR),--destdir "$(DESTDIR)")

test:
	$(PYTHON) -m pytest $(ARGS)

soak:
	$(PYTHON) -m pytest -m soak --timeout 7200 $(ARGS)

bench:
	$(PYTHON) -m benchmarks --write $(ARGS)

demo:
	$(PYTHON) -m graphite_pg demo $(if $(FILE),"$(FILE)")

lint:
	$(VENV)/bin/ruff check
	$(VENV)/bin/ruff format --check
	$(VENV)/bin/clang-format --dry-run --Werror $(C_FILES)
	$(PYTHON) -m graphite_pg.deploy strict
	$(PYTHON) -m mypy

format:
	$(VENV)/bin/ruff check --fix-only --quiet
	$(VENV)/bin/ruff format
	$(VENV)/bin/clang-format -i $(C_FILES)

clean:
	$(PYTHON) -m graphite_pg.deploy clean
	rm -rf build dist plpython/*.egg-info plpython/graphite_pg/*.so
