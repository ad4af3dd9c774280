"""Start any robot in Gazebo Harmonic."""

from pkm_bringup.ros.launching import describe_launch


def generate_launch_description():
    return describe_launch(hardware="gazebo", rviz="false")
