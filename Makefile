PYTHON ?= python3
PYTEST_ARGS ?=
OVERRIDES ?=
WORKSPACE ?= runs/pretrain
PREFECT_PORT ?= 4200
MLFLOW_PORT ?= 5000
# Without an NVIDIA driver, torch comes without its several GB of CUDA. If this index is out of reach, PyPI serves.
TORCH_INDEX ?= $(if $(shell command -v nvidia-smi),,https://download.pytorch.org/whl/cpu)

BIN := .venv/bin
QUICK_TESTS := tests/config tests/diagnostics tests/evaluation tests/forecasts tests/kernels tests/manual/test_pages.py
INSTALLED := .venv/.installed
# An environment holds its own absolute path, so one whose folder has moved is built again.
MOVED := $(shell test -f $(BIN)/activate && here=$$(cd .venv && pwd -P) && \
	! grep -qF -e "=$$here" -e "\"$$here" -e "'$$here" $(BIN)/activate && echo moved)

export DVC_NO_ANALYTICS := 1
export MLFLOW_DISABLE_TELEMETRY := true
export PREFECT_SERVER_ANALYTICS_ENABLED := false

.PHONY: moved run setup test test-quick test-gpu lint docs site params serve bench pretrain

run: $(INSTALLED)
	@$(BIN)/python -m smoothcast.pipeline unlock
	$(BIN)/dvc repro
	@echo "The report is artifacts/report.html"

setup: $(INSTALLED)

$(INSTALLED): pyproject.toml constraints.txt $(MOVED)
	@$(PYTHON) -c 'import sys; sys.exit(0 if sys.version_info >= (3, 11) else "smoothcast needs Python 3.11 or later. Name one, as in: make setup PYTHON=python3.11")'
	$(if $(MOVED),$(PYTHON) -m venv --clear .venv,test -x $(BIN)/pip || $(PYTHON) -m venv .venv)
	$(if $(TORCH_INDEX),-$(BIN)/python -m pip install --quiet --constraint constraints.txt --retries 0 --no-deps --index-url $(TORCH_INDEX) torch)
	$(BIN)/python -m pip install --quiet --constraint constraints.txt --editable '.[dev]'
	@touch $@

test: $(INSTALLED)
	$(BIN)/pytest -n 2 --dist loadfile --no-loadscope-reorder $(PYTEST_ARGS)

test-quick: $(INSTALLED)
	$(BIN)/pytest -n 2 $(QUICK_TESTS) $(PYTEST_ARGS)

# It needs only a plain install, so it does not build .venv.
test-gpu:
	PYTHONPATH=src $(if $(wildcard $(BIN)/python),$(BIN)/python,$(PYTHON)) -m benchmarks.gpu

docs: $(INSTALLED)
	$(BIN)/python -m manual
	@$(MAKE) --no-print-directory site

# The pages as they are. A broken link or anchor fails the build.
site: $(INSTALLED)
	NO_MKDOCS_2_WARNING=1 $(BIN)/mkdocs build --strict
	@echo "The manual is site/index.html"

lint: $(INSTALLED)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	PYTHONPATH=. $(BIN)/lint-imports

params: $(INSTALLED)
	$(BIN)/python -m smoothcast.pipeline params

pretrain: $(INSTALLED)
	$(BIN)/python -m smoothcast.pretraining prepare $(WORKSPACE) $(OVERRIDES)
	$(BIN)/dvc --cd $(WORKSPACE) repro

bench: $(INSTALLED) .venv-peers/.installed
	$(if $(PARTS),,$(BIN)/python -m benchmarks.field)
	$(BIN)/python -m benchmarks.speed $(PARTS)
	$(BIN)/python -m manual

.venv-peers/.installed: benchmarks/peers/requirements.txt
	test -x .venv-peers/bin/pip || $(PYTHON) -m venv .venv-peers
	.venv-peers/bin/python -m pip install --quiet --requirement $<
	@touch $@

serve: $(INSTALLED)
	@exec $(BIN)/python -m flows.services --prefect-port $(PREFECT_PORT) --mlflow-port $(MLFLOW_PORT) $(OVERRIDES)
