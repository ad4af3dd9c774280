"""pkm home."""

from argparse import Namespace
from importlib.util import find_spec

from pkm_core.errors import PkmError


def _require_ros() -> None:
    if not find_spec("rclpy") or not find_spec("pkm_interfaces"):
        raise PkmError("a running robot is reached through ROS 2, which is not installed")


def home(options: Namespace) -> None:
    """Call a running controller's `home`, and wait for it."""
    _require_ros()
    from ..ros.client import connect

    with connect(options.namespace) as client:
        print("Homing. Ctrl-C stops the robot.", flush=True)
        client.trigger("home")
    print("Homed, and holding.")
