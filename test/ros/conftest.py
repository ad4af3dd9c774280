from importlib.util import find_spec

# ROS has wheels for x86_64 Linux only.
collect_ignore_glob = [] if find_spec("pkm_interfaces") and find_spec("rclpy") else ["*"]
