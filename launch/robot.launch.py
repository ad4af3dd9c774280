"""Start any robot: `robot:=` takes a built-in name, or the path of a URDF or xacro file."""

from pkm_bringup.ros.launching import describe_launch


def generate_launch_description():
    return describe_launch()
