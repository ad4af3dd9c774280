"""Start the 3PRRR. `ros2 launch pkm_bringup 3prrr.launch.py --show-args` lists the arguments."""

from pkm_bringup.ros.launching import describe_launch


def generate_launch_description():
    return describe_launch("3prrr")
