PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
SAMPLES := sample_data

# Many tests start sdcli as a process, and each would compile it anew.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo test test-slow lint wheel test-oldest picture clean

demo: $(VENV)/.core
	$(BIN)/sdcli check $(SAMPLES)/parcels.csv
	@mkdir -p build
	$(BIN)/sdcli fit $(SAMPLES)/history --preset auto -o build/shop.sdm
	$(BIN)/sdcli check $(SAMPLES)/today.csv --model build/shop.sdm --update
	$(BIN)/sdcli check $(SAMPLES)/today_broken.csv --model build/shop.sdm --fail-on never
	$(BIN)/sdcli score $(SAMPLES)/orders.csv --preset auto --top 5 --explain --format table
	@rm -rf build/shop && mkdir build/shop
	$(BIN)/sdcli init $(SAMPLES)/shop --config build/shop/sdcli.toml --now 2025-06-09
	$(BIN)/sdcli run --config build/shop/sdcli.toml --now 2025-06-09
	$(BIN)/sdcli run --config build/shop/sdcli.toml --now 2025-06-16 --fail-on never --report build/status.html
	@echo "Open build/status.html in a browser."

test: $(VENV)/.dev
	$(BIN)/pytest -q -n auto -m "not slow"

test-slow: $(VENV)/.dev
	$(BIN)/pytest -q -n auto -m slow

lint: $(VENV)/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# Builds the wheel, and runs it in a new environment outside the checkout.
wheel: $(VENV)/.dev
	rm -rf dist
	$(BIN)/python -m build --outdir dist .
	PYTHON=$(PYTHON) bash .ci/check-install dist/*.whl

# Runs the tests on the lower bounds in pyproject.toml.
test-oldest:
	$(PYTHON) -m venv --clear build/oldest
	build/oldest/bin/pip install --quiet uv
	build/oldest/bin/uv pip install --quiet --python build/oldest --resolution lowest-direct -e ".[test]"
	build/oldest/bin/pytest -q -n auto

picture: $(VENV)/.dev
	$(BIN)/sdcli depth $(SAMPLES)/ring.csv --scale none --r 1 --s 1 --plot docs/ring.png -o /dev/null

clean:
	rm -rf $(VENV) build dist

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.core: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet -e .
	touch $@

$(VENV)/.dev: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet -e ".[dev]"
	touch $@ $(VENV)/.core
