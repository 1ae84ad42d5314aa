PYTHON ?= python3
JOB ?= jobs/quick.yaml
TEST_PROCESSES ?= 2
BIN := .venv/bin

.PHONY: run test test-slow test-faults lint bench install

run: install
	$(BIN)/lsgo run "$(JOB)"

# A file's tests stay in one process, so that its Ray cluster starts once. Left to itself, xdist would run
# the files with the fewest tests last, and those are among the longest.
test: CHOSEN = not slow
test-slow: CHOSEN = slow
test test-slow:
	@sh scripts/install.sh "$(PYTHON)" test
	$(BIN)/python -m pytest -m "$(CHOSEN)" --numprocesses $(TEST_PROCESSES) --dist loadfile --no-loadscope-reorder

# 100 runs of one study with random faults, or those of SEEDS="3 15".
test-faults:
	@sh scripts/install.sh "$(PYTHON)" test
	$(BIN)/python -m tests.cluster.faults.long_form $(SEEDS)

lint:
	@sh scripts/install.sh "$(PYTHON)" lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/python -m mypy

bench:
	@sh scripts/install.sh "$(PYTHON)" bench
	$(BIN)/python benchmarks/speed.py

install:
	@sh scripts/install.sh "$(PYTHON)"
