"""Speed and memory beside peers, and long runs under load. `./pkm bench --help` lists them."""

import os
import sys
from pathlib import Path

os.environ["OPENBLAS_NUM_THREADS"] = "1"
os.environ["ROS_AUTOMATIC_DISCOVERY_RANGE"] = "LOCALHOST"
# The tests' support package starts stacks and talks to them.
sys.path.append(str(Path(__file__).parents[1] / "test"))
