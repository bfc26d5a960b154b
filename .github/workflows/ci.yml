name: ci

on: [push, pull_request]

jobs:
  ros:
    runs-on: ubuntu-latest
    strategy:
      fail-fast: false
      matrix:
        distro: [humble, jazzy, kilted, lyrical, rolling]
    continue-on-error: ${{ matrix.distro == 'rolling' }}
    container: ros:${{ matrix.distro }}
    env:
      PIP_BREAK_SYSTEM_PACKAGES: "1"
    defaults:
      run:
        shell: bash
    steps:
      - uses: actions/checkout@v4
        with:
          path: src/sensor_scheduler
      - name: Install dependencies
        run: |
          apt-get update && apt-get install -y python3-pip
          rosdep update --rosdistro ${{ matrix.distro }}
          rosdep install -y --from-paths src --rosdistro ${{ matrix.distro }} --skip-keys "ros_gz_bridge ros_gz_sim rviz2"
          numpy="numpy==$(python3 -c 'import numpy; print(numpy.__version__)')"
          pip install rosbags mcap "$numpy"
          case ${{ matrix.distro }} in jazzy | kilted) pip install 'numba<0.62' "$numpy" ;; esac
      - name: Build and test
        run: |
          source /opt/ros/${{ matrix.distro }}/setup.bash
          colcon build
          source install/setup.bash
          colcon test --event-handlers console_direct+ --return-code-on-test-failure

  wheels:
    runs-on: ubuntu-latest
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: |
            3.10
            3.12
            3.11
      - run: .ci/run
