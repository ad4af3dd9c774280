"""The files that ros2_control needs, generated from a description."""
