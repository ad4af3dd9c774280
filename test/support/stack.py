"""Start `pkm up` in a DDS domain of its own, and talk to it as any ROS client would."""

import contextlib
import fcntl
import os
import re
import signal
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import rclpy
from pkm_interfaces import action, srv
from pkm_interfaces.msg import ControllerStatus
from rcl_interfaces.srv import SetParameters
from rclpy.action import ActionClient
from rclpy.executors import SingleThreadedExecutor
from rclpy.parameter import Parameter
from rclpy.qos import DurabilityPolicy, HistoryPolicy, QoSProfile
from std_srvs.srv import SetBool, Trigger

PKM = [sys.executable, "-m", "pkm_bringup"]
PATIENCE = 90.0  # only a failure waits this long

_PLAIN = {"stop": Trigger, "reset": Trigger, "enable": SetBool}


@contextlib.contextmanager
def domain():
    """Reserve a domain that no other test on this machine has. Yields the environment for it."""
    for number in range(20, 80):
        with open(Path(tempfile.gettempdir(), f"pkm_domain_{number}.lock"), "w") as lock:
            try:
                fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                continue
            yield os.environ | {
                "ROS_DOMAIN_ID": str(number),
                "ROS_AUTOMATIC_DISCOVERY_RANGE": "LOCALHOST",
            }
            return
    raise RuntimeError("no DDS domain is free")


def patience(environment):
    """Gazebo may run at a fiftieth of real time."""
    return PATIENCE * (5 if environment.get("GZ_PARTITION", "").startswith("pkm_test") else 1)


def is_running(pid):
    try:
        return Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[0] != "Z"
    except OSError:
        return False


class Program:
    """A process whose output is kept, and which gets Ctrl-C when its `with` block ends."""

    def __init__(self, command, environment, **options):
        self._patience = patience(environment)
        self._log = tempfile.NamedTemporaryFile()  # noqa: SIM115
        self.process = subprocess.Popen(
            command, env=environment, stdout=self._log, stderr=subprocess.STDOUT, **options
        )

    def __enter__(self):
        return self

    def __exit__(self, failure, *_):
        self.interrupt()
        if failure:
            print(self.output)
        self._log.close()

    @property
    def output(self):
        return Path(self._log.name).read_text(errors="replace")

    def expect(self, pattern, count=1):
        deadline = time.monotonic() + self._patience
        while len(found := re.findall(pattern, self.output)) < count:
            ended = self.process.poll() is not None
            assert not ended or len(re.findall(pattern, self.output)) >= count, self.output
            assert time.monotonic() < deadline, f"no {pattern!r} in:\n{self.output}"
            time.sleep(0.02)
        return found[-1]

    def interrupt(self):
        self.process.send_signal(signal.SIGINT)
        try:
            return self.process.wait(30)
        finally:
            self.process.kill()

    def children(self):
        """Map each child's command line to its process id."""
        lists = Path(f"/proc/{self.process.pid}/task").glob("*/children")
        pids = [int(pid) for file in lists for pid in file.read_text().split()]
        return {Path(f"/proc/{pid}/cmdline").read_text().replace("\0", " "): pid for pid in pids}

    def child(self, module):
        return next(pid for command, pid in self.children().items() if module in command)


class Client:
    def __init__(self, environment, namespace=""):
        self._patience = patience(environment)
        self._context = rclpy.Context()
        self._context.init(domain_id=int(environment["ROS_DOMAIN_ID"]))
        self.node = rclpy.create_node("client", namespace=namespace, context=self._context)
        self._executor = SingleThreadedExecutor(context=self._context)
        self._executor.add_node(self.node)
        self._services, self._actions = {}, {}

    def __enter__(self):
        return self

    def __exit__(self, *_):
        for client in self._actions.values():
            client.destroy()
        self._executor.shutdown()
        self.node.destroy_node()
        self._context.shutdown()

    def until(self, condition):
        deadline = time.monotonic() + self._patience
        while not (outcome := condition()):
            assert time.monotonic() < deadline, "the stack did not answer"
            self._executor.spin_once(timeout_sec=0.02)
        return outcome

    def wait(self, future):
        self.until(future.done)
        return future.result()

    def service(self, name, kind=None):
        if name not in self._services:
            kind = kind or _PLAIN.get(name) or getattr(srv, name.title().replace("_", ""))
            self._services[name] = self.node.create_client(
                kind, name, qos_profile=QoSProfile(history=HistoryPolicy.KEEP_ALL)
            )
            self.until(self._services[name].service_is_ready)
        return self._services[name]

    def send(self, name, **fields):
        service = self.service(name)
        return service.call_async(_message(service.srv_type.Request, fields))

    def call(self, name, **fields):
        return self.wait(self.send(name, **fields))

    def set_parameter(self, node, name, value):
        self.service(service := f"{node}/set_parameters", SetParameters)
        change = Parameter(name, value=value).to_parameter_msg()
        assert self.call(service, parameters=[change]).results[0].successful

    def begin(self, name="move", feedback=None, **fields):
        """Send a goal, and return its handle."""
        kind = getattr(action, name.removesuffix("_around").title())
        if name not in self._actions:
            self._actions[name] = ActionClient(self.node, kind, name)
            self.until(self._actions[name].server_is_ready)
        report = None if feedback is None else lambda message: feedback.append(message.feedback)
        return self.wait(self._actions[name].send_goal_async(_message(kind.Goal, fields), report))

    def begin_moving(self, **fields):
        """Send a goal, and return its handle once the robot is well under way."""
        feedback = []
        handle = self.begin(feedback=feedback, **fields)
        self.until(lambda: feedback and feedback[-1].progress > 0.2)
        return handle

    def result(self, handle):
        return self.wait(handle.get_result_async()).result

    def move(self, target, **fields):
        return self.result(self.begin(target=target, **fields))

    def listen(self, kind, topic, accept=lambda _: True, latched=False):
        """Return the next message that is accepted."""
        heard = []
        durability = DurabilityPolicy.TRANSIENT_LOCAL if latched else DurabilityPolicy.VOLATILE
        subscription = self.node.create_subscription(
            kind,
            topic,
            lambda m: accept(m) and heard.append(m),
            QoSProfile(depth=5, durability=durability),
        )
        try:
            return self.until(lambda: heard)[0]
        finally:
            self.node.destroy_subscription(subscription)

    def status(self, accept=lambda _: True):
        return self.listen(ControllerStatus, "controller_status", accept)

    def at_rest(self):
        def still(status):
            speeds = np.abs(status.motors.velocity)
            return status.state not in ("moving", "braking") and len(speeds) and speeds.max() < 1e-2

        return self.status(still)


def _message(kind, fields):
    """Build a message, taking any sequence for a float64[] field."""
    types = kind.get_fields_and_field_types()
    return kind(
        **{k: [*map(float, v)] if types[k] == "sequence<double>" else v for k, v in fields.items()}
    )


@contextlib.contextmanager
def running(*arguments, viewer=False):
    """Yield a stack that is ready, and a client of it."""
    flags = ["--port", "0"] if viewer else ["--no-viewer"]
    with domain() as environment, Program([*PKM, "up", *arguments, *flags], environment) as stack:
        stack.expect("is ready")
        stack.environment = environment
        with Client(environment) as client:
            yield stack, client
