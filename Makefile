PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
SOURCES := pyproject.toml CMakeLists.txt $(wildcard kernels/*/* cc2d_gpu/_plans/*.py)
INSTALL := $(BIN)/pip install --quiet --disable-pip-version-check
PYTEST := $(BIN)/python -m pytest -q
# NVRTC and CuPy have no packages for macOS.
VIRTUAL_GPU := $(if $(filter Linux,$(shell uname)),$(shell echo ,cuda-test))

.PHONY: demo test test-slow lint bench setup clean

demo: $(VENV)/base.done
	$(BIN)/cc2d emulate

setup: $(VENV)/test.done $(VENV)/lint.done

test: $(VENV)/test.done
	$(PYTEST) -n auto --maxprocesses 8 --dist worksteal

test-slow: $(VENV)/test.done
	$(PYTEST) -n auto --maxprocesses 8 --maxschedchunk 1 -m slow --durations 10

lint: $(VENV)/lint.done
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

bench: $(VENV)/bench.done
	-@$(BIN)/python -c 'import bchlib' 2>/dev/null || $(INSTALL) bchlib
	$(PYTEST) benches -o pythonpath=benches --benchmark-quiet $(if $(ONLY),-k '$(ONLY)')

clean:
	rm -rf $(VENV) build dist

$(VENV)/tools.done:
	$(PYTHON) -m venv $(VENV)
	$(INSTALL) scikit-build-core cmake ninja
	touch $@

# The build folder is kept, so only the first install compiles everything.
.SECONDARY:
$(VENV)/%.done: $(VENV)/tools.done $(SOURCES)
	@echo "Installing into $(VENV); compiling the kernels takes a minute or two the first time."
	PATH="$(abspath $(BIN)):$$PATH" $(INSTALL) --no-build-isolation --config-settings=build-dir=build/cmake \
		-e '.$(if $(filter base,$*),,[$*$(if $(filter test bench,$*),$(VIRTUAL_GPU))])'
	touch $@
