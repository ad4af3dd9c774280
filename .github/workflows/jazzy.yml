# Builds with colcon in the official Jazzy container, and runs the tests that need a ROS install.
# NOT YET RUN: this workflow has never been executed, so it starts only on request.
name: Jazzy
on: workflow_dispatch

jobs:
  colcon:
    runs-on: ubuntu-24.04
    container: ros:jazzy
    timeout-minutes: 45
    defaults:
      run:
        shell: bash
    env:
      PIP_BREAK_SYSTEM_PACKAGES: "1"
    steps:
      - uses: actions/checkout@v4
        with:
          path: src/pkm
      - name: Install the dependencies
        run: |
          apt-get update
          apt-get install --yes python3-pip ros-jazzy-joint-state-topic-hardware-interface
          rosdep update --rosdistro jazzy
          rosdep install --from-paths src --ignore-src --rosdistro jazzy -y
          # Jazzy's binary packages are built against NumPy 1.
          pip install numba "numpy<2"
      - name: Build
        run: |
          source /opt/ros/jazzy/setup.bash
          colcon build --symlink-install
      - name: Run the launch and ros2_control tests
        run: |
          source install/setup.bash
          cd src/pkm
          python3 -m pytest test/ros/test_launch.py test/ros/test_robots.py
