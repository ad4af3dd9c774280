"""The queue, as `Client.queue` offers it."""

import os
import uuid
from collections import OrderedDict
from collections.abc import Callable, Sequence
from dataclasses import asdict, fields
from typing import Any

from numpy.typing import ArrayLike
from pkm_interfaces import msg, srv
from std_srvs.srv import Trigger

from pkm_core.errors import InputError, NotReadyError
from pkm_core.ros.status import error_of, require_ok
from pkm_kinematics import Robot
from pkm_planner import Switch
from pkm_planner.ros.queue_server import REPORTS
from pkm_planner.streaming.sequencer import Report
from pkm_planner.streaming.steps import Step
from pkm_planner.streaming.task_steps import task_steps

from .connection import Connection, message

_KEPT_REPORTS = 100_000


class Queue:
    """Calls that add a step return its id at once. `join` waits for the steps."""

    def __init__(
        self, connection: Connection, robot: Callable[[], Robot], pose: Callable[[], ArrayLike]
    ) -> None:
        self._connection, self._robot, self._pose = connection, robot, pose
        self._ended: OrderedDict[int, Report] = OrderedDict()
        self._unjoined: list[int] = []
        self._reports: object = None

    def _on_report(self, report: msg.StepReport) -> None:
        if report.state != "started":
            values = report.label, report.state, error_of(report.status), report.start, report.end
            self._ended[report.id] = Report(report.id, *values)
            if len(self._ended) > _KEPT_REPORTS:
                self._ended.popitem(last=False)

    def _add(self, steps: list[msg.Step]) -> list[int]:
        self._reports = self._reports or self._connection.node.create_subscription(
            msg.StepReport, "queue/reports", self._on_report, REPORTS
        )
        token = uuid.uuid4().hex
        answer = self._connection.call(srv.Enqueue, "queue/enqueue", True, steps=steps, token=token)
        require_ok(answer.status)
        self._unjoined += answer.ids
        return list(answer.ids)

    def move(self, target: ArrayLike, switches: Sequence[Switch] = (), **options: Any) -> int:
        """Queue a move. The options are the fields of Step.msg, such as `height` and `zone`."""
        return self._add([_step(target=target, switches=switches, **options)])[0]

    def wait(self, duration: float, label: str = "") -> int:
        """Queue a rest."""
        return self._add([_step(kind="wait", duration=duration, label=label)])[0]

    def output(self, name: str, value: float = 1.0, lead: float = 0.0, label: str = "") -> int:
        """Queue the switching of an output."""
        switches = [Switch(name, value, lead=lead)]
        return self._add([_step(kind="output", switches=switches, label=label)])[0]

    def payload(self, mass: float, label: str = "") -> int:
        """Queue a change of the whole mass at the tool, kg."""
        return self._add([_step(kind="payload", mass=mass, label=label)])[0]

    def task(self, task: str | os.PathLike[str]) -> list[int]:
        """Queue a task file, for a robot that has nothing else queued."""
        steps = task_steps(task, self._robot(), self._pose())
        names = [field.name for field in fields(Step)]
        return self._add([_step(**{name: getattr(step, name) for name in names}) for step in steps])

    def join(self, each: Callable[[Report], None] = lambda _: None) -> list[Report]:
        """Wait for this client's steps, and return their reports, which `each` hears as they come.

        Raises the cause if one was not done.
        """
        service, reports = self._connection.service(srv.Enqueue, "queue/enqueue"), []
        while self._unjoined:
            self._connection.wait(
                lambda: self._unjoined[0] in self._ended, service.service_is_ready, "the queue"
            )
            reports.append(self._ended.pop(self._unjoined.pop(0)))
            each(reports[-1])
        for report in reports:
            if cause := report.cause:
                raise type(cause)(f"{report.label or f'step {report.id}'}: {cause}")
        return reports

    def pause(self) -> None:
        """Slow to rest along the path, and stay there."""
        self._order("pause")

    def resume(self) -> None:
        """Go on after a pause."""
        self._order("resume")

    def clear(self) -> None:
        """Brake, drop every step, and end a pause or a failure. Returns with the robot at rest."""
        self._order("clear")
        self._unjoined.clear()

    def set_override(self, share: float) -> None:
        """Play the steps at a share of their speed, from 0.01 to 1."""
        name = "queue/set_override"
        require_ok(self._connection.call(srv.SetOverride, name, True, override=share).status)

    def _order(self, name: str) -> None:
        if not (answer := self._connection.call(Trigger, f"queue/{name}")).success:
            raise NotReadyError(answer.message)


def _step(
    switches: Sequence[Switch] = (), preposition: bool | None = None, **rest: Any
) -> msg.Step:
    if not (isinstance(switches, Sequence) and all(isinstance(s, Switch) for s in switches)):
        raise InputError(f"switches must be a list of Switch, got {switches!r:.60}")
    step = message(msg.Step, **rest)
    step.switches = [message(msg.Switch, **asdict(switch)) for switch in switches]
    step.preposition = [] if preposition is None else [bool(preposition)]
    return step
