from importlib.util import find_spec

import pytest

# ROS has wheels for x86_64 Linux only.
collect_ignore_glob = [] if find_spec("pkm_interfaces") and find_spec("rclpy") else ["*"]


@pytest.fixture(scope="module")
def stack():
    """A client of an R4 that a module's tests share."""
    from support.stack import running

    with running("r4") as (stack, client):
        client.environment = stack.environment
        yield client
        assert "Traceback" not in stack.output
