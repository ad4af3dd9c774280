"""Start the I4R. `ros2 launch pkm_bringup i4r.launch.py --show-args` lists the arguments."""

from pkm_bringup.ros.launching import describe_launch


def generate_launch_description():
    return describe_launch("i4r")
