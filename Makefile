PYTHON ?= python3
BIN := .venv/bin
PIP := $(BIN)/python -m pip install --quiet --constraint constraints.txt
PACKAGES := tasks actors spec store inference analysis sweep

.PHONY: install demo paper docs bench test test-long test-clusters test-platforms layers lint

install: .venv/.installed

.venv/.installed: pyproject.toml constraints.txt
	$(PYTHON) -m venv .venv
	$(PIP) --editable .
	$(BIN)/python -m compileall -q kfactor $(PACKAGES)
	touch $@

.venv/.installed-dev: .venv/.installed
	$(PIP) --editable '.[dev]'
	touch $@

.venv/.installed-docs: .venv/.installed
	$(PIP) --editable '.[docs]'
	touch $@

.venv/.installed-clusters: .venv/.installed-dev
	$(PIP) --editable '.[clusters]'
	touch $@

demo: .venv/.installed
	$(BIN)/kfactor run examples/demo.toml -o out/demo.zarr
	$(BIN)/kfactor report out/demo.zarr -o out/demo.html

paper: .venv/.installed
	$(BIN)/python examples/paper/reproduce.py -o out/paper

# GRAPHS, if given, is a folder with pr1002.tsp. BASELINE, if given, replaces benchmarks/baseline.cpp.
bench: .venv/.installed
	$(BIN)/python benchmarks/solvers.py $(if $(BASELINE),"$(BASELINE)")
	$(BIN)/python benchmarks/processors.py
	$(BIN)/python benchmarks/start.py
	$(BIN)/python benchmarks/assignment.py
	$(BIN)/python benchmarks/noise_degree.py
	$(BIN)/python benchmarks/stop_rule.py
	$(BIN)/python benchmarks/large_graphs.py
	$(BIN)/python benchmarks/scale.py
	$(BIN)/python benchmarks/store.py
	$(BIN)/python benchmarks/merging.py
	$(BIN)/python benchmarks/exact.py $(if $(GRAPHS),"$(GRAPHS)")

docs: .venv/.installed-docs
	rm -rf out/docs
	$(BIN)/sphinx-build --fresh-env --fail-on-warning --quiet --doctree-dir out/doctrees docs out/docs
	@echo out/docs/index.html

test: .venv/.installed-dev
	$(BIN)/pytest --numprocesses auto --maxprocesses 4 --dist loadfile

test-long: .venv/.installed-dev .venv/.installed-docs
	$(BIN)/pytest -m long --numprocesses auto --maxprocesses 4 --dist loadgroup --durations 25

# Needs root, for the test hosts' namespaces. A test names any Debian package that it lacks.
test-clusters: .venv/.installed-clusters out/wheels/.complete
	$(BIN)/pytest -m clusters tests/clusters

# Test hosts reach no registry, so they install from here.
out/wheels/.complete: .venv/.installed
	$(BIN)/python -m pip download --quiet --constraint constraints.txt --dest $(@D) '.[s3]' setuptools
	touch $@

# Needs Debian 12 on x86, and the `ip` and `unshare` commands. Both of its installs are editable.
PLATFORMS := out/platforms
UV := $(PLATFORMS)/tools/bin/uv --quiet
LOWEST_PYTHON = $(shell sed -n 's/^requires-python = ">=\(.*\)"/\1/p' pyproject.toml)
# The release of Python and of the C library are those of the Debian that arm.sh unpacks.
FOR_ARM := --python $(BIN)/python --prefix $(PLATFORMS)/arm/user \
	--python-platform aarch64-manylinux_2_36 --python-version 3.11

test-platforms: .venv/.installed-dev $(PLATFORMS)/arm/.installed $(PLATFORMS)/lowest/.installed
	$(BIN)/pytest -m platforms tests/platforms

$(PLATFORMS)/tools/.installed: constraints.txt
	$(PYTHON) -m venv $(@D)
	$(@D)/bin/python -m pip install --quiet --constraint constraints.txt uv
	touch $@

$(PLATFORMS)/arm/.unpacked: tests/platforms/arm.sh
	tests/platforms/arm.sh unpack $(@D)
	touch $@

$(PLATFORMS)/arm/.installed: $(PLATFORMS)/arm/.unpacked $(PLATFORMS)/tools/.installed .venv/.installed
	rm -rf $(@D)/user
	$(UV) pip install $(FOR_ARM) --only-binary :all: --compile-bytecode \
		--constraint constraints.txt --requirement pyproject.toml
	$(UV) pip install $(FOR_ARM) --no-deps --editable .
	touch $@

# What has no lower bound comes in its newest release that fits, as it would for a user. The
# modules in tests/support import pytest.
$(PLATFORMS)/lowest/.installed: tests/platforms/lower_bounds.py $(PLATFORMS)/tools/.installed .venv/.installed
	$(UV) venv --clear --no-project --python $(LOWEST_PYTHON) $(@D)
	$(BIN)/python $< > $(@D)/bounds.txt
	$(UV) pip install --python $(@D) --compile-bytecode --requirement $(@D)/bounds.txt \
		--build-constraint $(@D)/bounds.txt --editable '.[s3,docs]' pytest
	touch $@

# import-linter needs the folders laid out as they are installed.
layers: .venv/.installed-dev
	rm -rf out/layers && mkdir -p out/layers && cp -R kfactor out/layers
	cp -R $(PACKAGES) out/layers/kfactor
	cd out/layers && ../../$(BIN)/lint-imports --no-cache --no-logo ../../pyproject.toml

lint: layers
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/pyright
