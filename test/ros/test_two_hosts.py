"""The manual's multi-host set-up, between two network namespaces joined only to each other."""

import os
import shutil
import subprocess
import sys

import pytest

from support.robots import ROOT
from support.stack import PKM, Program, domain

ROBOT, OPERATOR = "192.0.2.1", "192.0.2.2"
CLIENT = """
import os
from support.stack import Client
with Client(os.environ) as client:
    print("arrived at", *(f"{x:.3f}" for x in client.move((0.1, 0.05, -0.5)).pose))
"""


@pytest.fixture
def hosts():
    """Yield the command prefix that runs a program on each host."""
    names = [f"pkm{os.getpid()}{side}" for side in "ab"]

    def ip(command, check=True):
        return subprocess.run(["ip", *command.split()], check=check, capture_output=True)

    if not shutil.which("ip") or ip(f"netns add {names[0]}", check=False).returncode:
        pytest.skip("network namespaces need iproute2 and root")
    try:
        ip(f"netns add {names[1]}")
        ip(f"-n {names[0]} link add wire type veth peer name wire netns {names[1]}")
        for name, address in zip(names, (ROBOT, OPERATOR), strict=True):
            for command in (
                f"addr add {address}/24 dev wire",
                "link set wire up",
                "link set lo up",
            ):
                ip(f"-n {name} {command}")
        # Shared memory of its own, so that nothing can pass except over the wire.
        private = ["sh", "-c", 'mount -t tmpfs tmpfs /dev/shm && exec "$@"', "sh"]
        yield [["ip", "netns", "exec", name, *private] for name in names]
    finally:
        for name in names:
            ip(f"netns delete {name}", check=False)


def test_a_client_on_another_host_commands_the_stack(hosts):
    command = [*hosts[0], *PKM, "up", "r4", "--no-viewer", "--peers", OPERATOR]
    with domain() as variables, Program(command, variables) as stack:
        stack.expect("is ready")
        remote = variables | {"ROS_STATIC_PEERS": ROBOT}
        with Program(
            [*hosts[1], sys.executable, "-c", CLIENT], remote, cwd=ROOT / "test"
        ) as client:
            assert client.expect("arrived at .*") == "arrived at 0.100 0.050 -0.500"
