# Every target makes the virtual environment that it needs. DATA=folder selects the public data sets.
PYTHON ?= python3
VENV ?= .venv
LOWEST ?= .venv-lowest
BIN := $(VENV)/bin
DATA_FLAG := $(if $(DATA),--data "$(DATA)")

.PHONY: demo demo-sensing demo-volume smoke test test-lowest lint reproduce bench quality train clean

demo: $(VENV)/.has-base
	$(BIN)/lprestore deblur sample_data/blurred/astronaut.png -k sample_data/kernels/shake4.txt \
		-o out/demo/astronaut.png --reference sample_data/pictures/astronaut.png --overwrite

demo-sensing: $(VENV)/.has-base
	$(BIN)/lprestore cs-sample sample_data/pictures/camera.png --rate 0.25 -o out/demo/camera.npz --overwrite
	$(BIN)/lprestore cs-recover out/demo/camera.npz -o out/demo/camera.png \
		--reference sample_data/pictures/camera.png --overwrite

demo-volume: $(VENV)/.has-base
	$(BIN)/python -m benchmarks.samples.make_demo_volume out/demo/cell.tif
	$(BIN)/lprestore psf --like out/demo/cell.tif --na 1.2 --wavelength 520 --size 33,33,25 \
		-o out/demo/psf.tif --overwrite
	$(BIN)/lprestore blur out/demo/cell.tif -k out/demo/psf.tif --noise-model poisson \
		-o out/demo/cell-blurred.tif --overwrite
	$(BIN)/lprestore deblur out/demo/cell-blurred.tif -k out/demo/psf.tif -o out/demo/cell-restored.tif \
		--reference out/demo/cell.tif --figure out/demo/cell.png --overwrite

# Each command once, on the sample data.
smoke: $(VENV)/.has-base
	$(BIN)/python .ci/smoke.py

test: $(VENV)/.has-dev
	$(BIN)/pytest --numprocesses auto --maxprocesses 8 --dist worksteal $(TESTS)

# With the lowest version of each dependency that pyproject.toml allows. Use Python 3.11, as they are that old.
test-lowest: $(LOWEST)/.has-lowest
	$(LOWEST)/bin/pytest $(TESTS)

lint: $(VENV)/.has-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

reproduce: $(VENV)/.has-dev
	$(BIN)/python -m benchmarks.reproduce $(DATA_FLAG)

bench: $(VENV)/.has-bench
	$(BIN)/python -m benchmarks.deconvolution.peers
	$(BIN)/python -m benchmarks.cost.speed
	$(BIN)/python -m benchmarks.cost.scaling
	$(BIN)/python -m benchmarks.blind.speed $(DATA_FLAG)
	$(BIN)/python -m benchmarks.microscopy.volume_peers
	$(BIN)/python -m benchmarks.microscopy.psfs $(DATA_FLAG)

quality: $(VENV)/.has-dev
	$(BIN)/python -m benchmarks.solvers.shrinkage
	$(BIN)/python -m benchmarks.deconvolution.deblurring $(DATA_FLAG)
	$(BIN)/python -m benchmarks.blind.photographs $(DATA_FLAG)
	$(BIN)/python -m benchmarks.blind.no_kernel $(DATA_FLAG)
	$(BIN)/python -m benchmarks.deconvolution.real_noise $(DATA_FLAG)
	$(BIN)/python -m benchmarks.deconvolution.tiles
	$(BIN)/python -m benchmarks.microscopy.volumes $(DATA_FLAG)
	$(BIN)/python -m benchmarks.microscopy.volume_tiles
	$(BIN)/python -m benchmarks.compressed.priors $(DATA_FLAG)
	$(BIN)/python -m benchmarks.compressed.instruments $(DATA_FLAG)
	$(BIN)/python -m benchmarks.compressed.coils $(DATA_FLAG)
	$(BIN)/python -m benchmarks.compressed.departures $(DATA_FLAG)
	$(BIN)/python -m benchmarks.solvers.classification $(DATA_FLAG)

train: $(VENV)/.has-train
	$(BIN)/python -m training "$(DATA)/training"

clean:
	rm -rf $(VENV) $(LOWEST) out dist

$(BIN)/pip:
	$(PYTHON) -m venv $(VENV)

$(LOWEST)/.has-lowest: pyproject.toml .ci/lowest_versions.py
	$(PYTHON) -m venv --clear $(LOWEST)
	$(PYTHON) .ci/lowest_versions.py > $(LOWEST)/constraints.txt
	$(LOWEST)/bin/pip install --quiet --disable-pip-version-check --constraint $(LOWEST)/constraints.txt \
		--editable ".[dev]"
	touch $@

$(VENV)/.has-%: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --disable-pip-version-check --editable ".$(if $(filter base,$*),,[$*])"
	touch $@
