"""Start the R4. `ros2 launch pkm_bringup r4.launch.py --show-args` lists the arguments."""

from pkm_bringup.ros.launching import describe_launch


def generate_launch_description():
    return describe_launch("r4")
