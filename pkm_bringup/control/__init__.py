"""The control loop and its safety layer, without ROS."""
