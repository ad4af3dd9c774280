# Builds with colcon in the official Jazzy container, and runs the tests that need a ROS install.
# NOT YET RUN: this workflow has never been executed, so it starts only on request.
name: Jazzy
on: workflow_dispatch

jobs:
  colcon:
    runs-on: ubuntu-24.04
    container: ros:jazzy
    timeout-minutes: 90
    defaults:
      run:
        shell: bash
    steps:
      - uses: actions/checkout@v4
        with:
          path: src/pkm
      - name: Install the dependencies, as the quick start does
        run: |
          source /opt/ros/jazzy/setup.bash
          apt-get update
          apt-get install --yes ros-dev-tools python3-pip xvfb xdotool imagemagick libgl1-mesa-dri
          rosdep update
          rosdep install --from-paths src --ignore-src -y \
            --skip-keys "python3-numba python3-mujoco-pip python3-toppra-pip canopen-pip"
          pip install --user --break-system-packages \
            "numpy<2" "coverage>=7.6.1" numba mujoco toppra canopen viser
          python3 -c "import numba, numpy; assert numpy.__version__.startswith('1.26')"
      - name: Build
        run: |
          source /opt/ros/jazzy/setup.bash
          colcon build --symlink-install
      - name: Run the tests of the nodes, the launch files, ros2_control, Gazebo and RViz
        run: |
          source install/setup.bash
          cd src/pkm
          python3 -m pkm_bringup.warm_up
          python3 -m pytest test/ros --ignore test/ros/test_viewer.py --ignore test/ros/test_two_hosts.py
