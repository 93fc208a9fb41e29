# make run      a demonstration site; RECORDS="a.hea b.hea" streams those files, SPEED=10 sets the pace
# make test     the tests; TESTS=tests/edge chooses some
# make check    style, types and import layers
# make install  .venv with everything, including what training needs
# make fuzz     fuzzes the parsers and the API
# make compose-check  tries the containers, with Docker or Podman; RECORD=202.hea streams that file

VENV ?= .venv
DATA_DIR ?= latido-data/demo
PYTHON ?= $(shell for python in python3 python3.14 python3.13 python3.12 python3.11; do \
	$$python -c 'import sys; sys.exit(sys.version_info < (3, 11))' 2>/dev/null && echo $$python && break; done)

BIN = $(VENV)/bin
PIP_INSTALL = $(BIN)/python -m pip install --quiet --disable-pip-version-check --prefer-binary -c constraints.txt
quote = '$(subst ','\'',$1)'
REPLAYS = $(foreach pattern,$(RECORDS),$(foreach file,$(or $(wildcard $(pattern)),$(pattern)),--replay=$(call quote,$(file))))

.PHONY: run test check install fuzz compose-check

run: $(VENV)/.server
	@exec $(BIN)/latido up --demo --embedded --new-password --data-dir $(call quote,$(DATA_DIR)) $(REPLAYS) \
		$(if $(SPEED),--speed $(SPEED)) $(if $(PORT),--port $(PORT)) $(if $(MQTT_PORT),--mqtt-port $(MQTT_PORT))

# The system tests often wait, so four at once suit even two cores. Pools of threads would only compete with them.
test: install
	OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 $(BIN)/pytest --numprocesses 4 --dist loadgroup --no-loadscope-reorder $(TESTS)

check: install
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

install: $(VENV)/.everything

fuzz: install
	@$(PIP_INSTALL) --editable '.[fuzz]'
	$(BIN)/python -m tests.fuzz.parsers
	$(BIN)/python -m tests.fuzz.api

compose-check: $(VENV)/.server
	$(BIN)/python deploy/check.py $(if $(RECORD),--record $(call quote,$(RECORD)))

$(BIN)/pip:
	$(if $(PYTHON),,$(error Latido needs Python 3.11 or later))
	$(PYTHON) -m venv $(VENV)

$(VENV)/.server: pyproject.toml constraints.txt | $(BIN)/pip
	@echo "Installing Latido in $(VENV). The first time takes a few minutes."
	@$(PIP_INSTALL) --editable '.[server]'
	@touch $@

$(VENV)/.everything: pyproject.toml constraints.txt | $(BIN)/pip
	@echo "Installing Latido and its development tools in $(VENV). The first time takes a few minutes."
	@$(PIP_INSTALL) --no-compile --editable '.[server,pi,deep,dev]'
	@touch $@ $(VENV)/.server
