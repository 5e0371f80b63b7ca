# Every target makes the virtual environment that it needs. DATA=folder selects the public data sets.
PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
DATA_FLAG := $(if $(DATA),--data "$(DATA)")

.PHONY: demo test lint reproduce bench quality clean

demo: $(VENV)/.has-base
	$(BIN)/lprestore deblur sample_data/blurred/astronaut.png -k sample_data/kernels/shake4.txt \
		-o out/demo/astronaut.png --reference sample_data/pictures/astronaut.png --overwrite

test: $(VENV)/.has-dev
	$(BIN)/pytest

lint: $(VENV)/.has-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

reproduce: $(VENV)/.has-dev
	$(BIN)/python -m benchmarks.reproduce $(DATA_FLAG)

bench: $(VENV)/.has-bench
	$(BIN)/python -m benchmarks.peers
	$(BIN)/python -m benchmarks.speed

quality: $(VENV)/.has-dev
	$(BIN)/python -m benchmarks.deblurring $(DATA_FLAG)

clean:
	rm -rf $(VENV) out dist

$(BIN)/pip:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.has-%: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --disable-pip-version-check --editable ".$(if $(filter base,$*),,[$*])"
	touch $@
