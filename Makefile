# Each target does its own set-up, in .venv. Choose the interpreter with PYTHON=python3.12.
PYTHON ?= python3
BIN := .venv/bin
INSTALL := $(BIN)/python -m pip install --disable-pip-version-check --quiet -c constraints.txt
SCRATCH := .maritad-quickstart

.PHONY: quickstart install install-dev test test-fast test-llm lint speed

quickstart: install
	$(BIN)/maritad build --recipe demo --out maritad-demo
	@rm -rf $(SCRATCH)
	@for detector in random window-centre dead-reckoning iforest; do \
		$(BIN)/maritad evaluate $$detector --data maritad-demo --seeds 0 --workers 2 \
			--out $(SCRATCH)/results/$$detector.json > /dev/null || exit; \
	done
	@$(BIN)/maritad leaderboard --results $(SCRATCH)/results --out $(SCRATCH)
	@printf '\nThat fleet is simulated. This downloads OMTAD and builds the real release:\n\n'
	@printf '    $(BIN)/maritad build\n'

install: .venv/.core
install-dev: .venv/.dev

# The tests start hundreds of processes, and without bytecode each would compile the package.
test: install-dev
	$(BIN)/python -m compileall -q maritad_bench
	$(BIN)/python -m pytest -n auto --maxprocesses 4 --dist loadfile

# The files that start few processes.
FAST := synthesis plausibility/test_{dialects,engine,kinematic,prompt,retries,server}.py \
	test_{distance,geometry}* ais/test_{cleaning,event_tables,json,nmea,times,units,water}.py \
	alerts/test_{events,rates}.py baselines/test_{lookout,pins}.py \
	board/test_{entrants,ranking,tables}.py harness/test_{metrics,run}.py release/test_contents.py

test-fast: install-dev
	bash -c 'cd tests && ../$(BIN)/python -m pytest -q -n 2 --dist loadfile $(FAST)'

test-llm:
	@PYTHON=$(PYTHON) bash scripts/test-llm.sh

lint: install-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# make speed SOURCE=path/to/OMTAD [VOYAGES=path/to/data]
speed: install
	$(BIN)/python benchmarks/speed.py "$(SOURCE)" $(if $(VOYAGES),--voyages "$(VOYAGES)")

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.version_info >= (3, 11) or sys.exit("MariTAD needs Python 3.11 or later. Name one: make PYTHON=python3.12")'
	$(PYTHON) -m venv .venv

.venv/.core: pyproject.toml constraints.txt | $(BIN)/python
	@echo "Installing MariTAD into .venv"
	$(INSTALL) -e .
	@touch $@

.venv/.dev: .venv/.core
	@echo "Installing PyTorch, Ray and the development tools"
	$(INSTALL) torch==2.13.0
	$(INSTALL) -e '.[dev,docs,torch,ray]'
	@touch $@
