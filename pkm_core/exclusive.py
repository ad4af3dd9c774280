"""One robot to a namespace: a second controller would obey the first one's goals."""

import os
import socket
import sys
import zlib

from .errors import BusyError


def domain_id() -> str:
    """Return the DDS domain of this process and its children."""
    return os.environ.get("ROS_DOMAIN_ID", "").strip().lstrip("0") or "0"


def taken(what: str, namespace: str) -> BusyError:
    """Build the error for a namespace that is in use."""
    return BusyError(
        f"{what} is already running in the namespace {namespace} of ROS domain {domain_id()}; "
        "stop it, or choose another namespace or ROS_DOMAIN_ID"
    )


def claim(what: str, namespace: str) -> socket.socket | None:
    """Reserve a name on this host while the result lives. Raises BusyError if it is taken.

    An abstract socket's name, unlike DDS discovery, is free the moment that its holder dies, and
    only one of two processes that start together gets it. Nothing listens on it.
    """
    if sys.platform != "linux":
        return None
    holder = socket.socket(socket.AF_UNIX)
    try:
        holder.bind(f"\0pkm/{domain_id()}/{zlib.crc32(f'{namespace} {what}'.encode())}")
    except OSError:
        holder.close()
        raise taken(what, namespace) from None
    return holder
