import os
import signal
from pathlib import Path

# Before anything imports NumPy or rclpy.
os.environ["OPENBLAS_NUM_THREADS"] = "1"
os.environ["ROS_AUTOMATIC_DISCOVERY_RANGE"] = "LOCALHOST"

import numpy as np
import pytest
from hypothesis import HealthCheck, settings

# A shell starts background jobs with Ctrl-C ignored, which the tests' processes would inherit.
signal.signal(signal.SIGINT, signal.default_int_handler)

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=int(os.environ.get("PKM_EXAMPLES", "40")),
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")

# These start processes, compile C++, or run long simulations and whole studies.
SLOW = {
    *("ros", "design", "bringup", "test_manual.py"),
    *("test_tracking.py", "test_gazebo_model.py", "test_cia402.py", "test_plugin_cores.py"),
    *("test_late_drives.py", "test_homing.py", "test_identification.py", "test_geometry.py"),
    *("test_queue.py", "test_belt.py", "test_jogging.py"),
}


def pytest_collection_modifyitems(items):
    for item in items:
        if SLOW.intersection(item.path.relative_to(Path(__file__).parent).parts):
            item.add_marker(pytest.mark.slow)


@pytest.fixture
def random():
    return np.random.default_rng(7)
