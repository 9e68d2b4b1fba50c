PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
SOURCES := pyproject.toml CMakeLists.txt $(wildcard kernels/*/* cc2d_gpu/_plans/*.py)
INSTALL := $(BIN)/pip install --quiet --disable-pip-version-check
# The tests start hundreds of processes, which would each compile the sources if no bytecode were kept.
PYTEST := PYTHONDONTWRITEBYTECODE= $(BIN)/python -m pytest -q
# NVRTC and CuPy have no packages for macOS.
VIRTUAL_GPU := $(if $(filter Linux,$(shell uname)),$(shell echo ,cuda-test))

.PHONY: demo test test-slow lint bench setup clean

demo: $(VENV)/base.done
	$(BIN)/cc2d emulate

setup: $(VENV)/test.done $(VENV)/lint.done

test: $(VENV)/test.done
	$(PYTEST) -n auto --maxprocesses 8 --dist worksteal

test-slow: $(VENV)/test.done $(VENV)/torch.installed
	$(PYTEST) -n auto --maxprocesses 8 --maxschedchunk 1 -m slow --durations 10

lint: $(VENV)/lint.done
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

bench: $(VENV)/bench.done
	-@$(BIN)/python -c 'import bchlib' 2>/dev/null || $(INSTALL) bchlib
	-@$(BIN)/python -c 'import reed_solomon_leopard' 2>/dev/null || $(INSTALL) reed-solomon-leopard
	$(PYTEST) benches -o 'pythonpath=benches tests' --benchmark-quiet $(if $(ONLY),-k '$(ONLY)')

clean:
	rm -rf $(VENV) build dist

$(VENV)/tools.done:
	@echo "Making $(VENV), with the build tools."
	$(PYTHON) -m venv $(VENV)
	$(INSTALL) scikit-build-core cmake ninja
	touch $@

# For the tests of its tensors. Its CPU build is enough, where pip is set up to find one.
$(VENV)/torch.installed: | $(VENV)/tools.done
	$(INSTALL) --no-compile torch==2.13.0
	touch $@

# The build folder is kept, so nothing is compiled twice. The demo needs only this processor's kernels.
.SECONDARY:
$(VENV)/%.done: UNITS = $(if $(filter-out $(VENV)/base.done $(VENV)/tools.done,$@ $(wildcard $(VENV)/*.done)),all,native)
$(VENV)/%.done: $(VENV)/tools.done $(SOURCES)
	@echo "Compiling the kernels for $(if $(filter all,$(UNITS)),every instruction set,this processor), and installing into $(VENV)."
	@echo "The first time, that takes about $(if $(filter all,$(UNITS)),three minutes,one minute) on two cores."
	PATH="$(abspath $(BIN)):$$PATH" $(INSTALL) --no-build-isolation --config-settings=build-dir=build/cmake \
		--config-settings=cmake.define.CC2D_UNITS=$(UNITS) \
		-e '.$(if $(filter base,$*),,[$*$(if $(filter test bench,$*),$(VIRTUAL_GPU))])'
	touch $@
