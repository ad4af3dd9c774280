"""ROS nodes: thin conversions around library calls."""
