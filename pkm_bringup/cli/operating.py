"""pkm enable, pkm reset and pkm home: a running controller's services, without the ros2 command."""

import contextlib
import sys
from argparse import Namespace
from collections.abc import Iterator
from typing import TYPE_CHECKING

from .running import require_ros

if TYPE_CHECKING:
    from .. import Client


def enable(options: Namespace) -> None:
    """Switch the motors on or off."""
    with _connect(options) as client:
        client.enable(not options.off)
    print(f"The motors are {'off' if options.off else 'on'}.")


def reset(options: Namespace) -> None:
    """Clear a latched fault."""
    with _connect(options) as client:
        client.reset()
    print("No fault is latched.")


def home(options: Namespace) -> None:
    """Home incremental encoders, and wait for it."""
    with explaining_stop(), _connect(options) as client:
        print("Homing. Ctrl-C stops the robot.", flush=True)
        client.home()
    print("Homed, and holding.")


@contextlib.contextmanager
def explaining_stop() -> Iterator[None]:
    """Say how to go on after Ctrl-C has stopped the robot."""
    try:
        yield
    except KeyboardInterrupt:
        print("Stopped. To go on, run `pkm reset`.", file=sys.stderr, flush=True)
        raise


def _connect(options: Namespace) -> "Client":
    require_ros()
    from .. import Client

    return Client(options.namespace)
