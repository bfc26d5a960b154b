# Without ROS, `setup` installs rclpy and Fast DDS from wheels. In a sourced ROS 2 installation it
# uses that one, and keeps its NumPy, which its compiled packages depend on. Numba does not load
# beside the old coverage that such a system may have, so a newer one hides it.
PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
PYTEST := $(BIN)/python -m pytest --dist worksteal
LIVE := test/nodes test/release/test_released_nodes.py

# Another environment's ROS wheels may have set this; it would stop ours from finding their libraries.
unexport _ROS_WHEELS_BOOTSTRAP_COMPLETE

.PHONY: setup demo test live-tests other-tests lint benchmarks paper endurance

ifdef ROS_DISTRO
READY := $(VENV)/ready-$(ROS_DISTRO)
$(READY): setup.py
	$(PYTHON) -m venv --clear --system-site-packages $(VENV)
	touch $(VENV)/COLCON_IGNORE
	$(BIN)/pip install --quiet --editable '.[test]' 'coverage>=7.6.1' \
		"numpy==$$($(PYTHON) -c 'import numpy; print(numpy.__version__)')"
	touch $@
else
WHEELS ?= kilted
READY := $(VENV)/ready-$(WHEELS)-wheels
$(READY): setup.py
	$(PYTHON) -m venv $(if $(wildcard $(READY)),,--clear) $(VENV)
	touch $(VENV)/COLCON_IGNORE
	$(BIN)/pip install --quiet --editable '.[$(WHEELS),test]'
	touch $@
endif

# pip writes no bytecode for an editable install, and every node would compile its modules anew
# wherever Python may not write it either.
setup: $(READY)
	@$(BIN)/python -m compileall -q sensor_scheduler harness
	@$(BIN)/python -c 'from sensor_scheduler.cli.output import load_kernels; load_kernels()'

demo: setup
	$(BIN)/sensor-scheduler demo

# The live tests mostly wait, but their nodes must keep their ticks. So the other tests run beside
# them at a lower priority, and each of the two halves prints its own summary.
test: setup
ifdef TESTS
	$(PYTEST) --numprocesses 3 $(TESTS)
else
	@$(MAKE) --no-print-directory --jobs 2 --keep-going live-tests other-tests
endif

live-tests:
	$(PYTEST) --quiet --numprocesses 2 $(LIVE)

other-tests:
	nice $(PYTEST) --quiet --numprocesses 2 $(addprefix --ignore ,$(LIVE))

lint: $(READY)
	$(BIN)/pip install --quiet --editable '.[lint]'
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

benchmarks: setup
	status=0; for name in search horizon closed_loop many_per_slot goals zones filter faults logs long_bag gate \
			cpu fast_sensors cold_start many_sensors external slow_gps zones_live; do \
		$(BIN)/python -m benchmarks.$$name || status=1; \
	done; exit $$status

paper: setup
	$(BIN)/python -m benchmarks.paper

endurance: setup
	$(BIN)/python -m benchmarks.endurance
	$(BIN)/python -m benchmarks.soak
