"""Run plans on the MuJoCo plant, without ROS and as fast as possible."""

import os
import time
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from pkm_core.arrays import Array
from pkm_core.errors import InputError, NotReadyError, PkmError
from pkm_core.progress import Heartbeat
from pkm_dynamics import Dynamics
from pkm_planner import Plan, plan_move

from .bus_drive import BusDrive, build_plant
from .monitor import Monitor
from .plant import SimDrive
from .plant_file import PlantFile, read_plant
from .reference import Reference
from .servo import Servo

_CYCLES_A_REPORT = 500


@dataclass(frozen=True, eq=False)
class Run:
    """What the plant did, one row a control cycle."""

    time: Array
    tool: Array
    """The tool's true position."""
    error: Array
    """Its distance from the plan."""
    effort: Array
    real_time_factor: float
    orientation: Array | None = None
    """The tool's true rotation matrix."""
    angular_error: Array | None = None
    """The angle between that and the plan's."""

    @property
    def turn(self) -> float:
        """The angle that the tool turns through, along its way but without its jitter."""
        stride = max(len(self.time) // 25, 1)
        return float(np.linalg.norm(self._turns(stride)[::stride], axis=1).sum())

    @property
    def peak_angular_acceleration(self) -> float:
        """The tool's, found as `peak_acceleration` is."""
        stride = max(len(self.time) // 100, 1)
        turns = self._turns(stride)
        change = np.linalg.norm(turns[stride:] - turns[:-stride], axis=1).max()
        return float(change / (self.time[stride] - self.time[0]) ** 2)

    def _turns(self, stride: int) -> Array:
        if self.orientation is None:
            raise InputError("this run has no orientations")
        return _rotations_between(self.orientation[:-stride], self.orientation[stride:])

    @property
    def peak_acceleration(self) -> float:
        """The tool's, by differences over a hundredth of the run, which hide encoder noise."""
        stride = max(len(self.time) // 100, 1)
        change = self.tool[2 * stride :] - 2 * self.tool[stride:-stride] + self.tool[: -2 * stride]
        return float(np.linalg.norm(change, axis=1).max() / (self.time[stride] - self.time[0]) ** 2)


def _rotations_between(first: Array, second: Array) -> Array:
    from scipy.spatial.transform import Rotation

    return np.asarray(Rotation.from_matrix(second @ first.transpose(0, 2, 1)).as_rotvec())


class Simulation:
    """The control loop on a plant file's plant, or else on one that is the model, or heavier."""

    def __init__(
        self,
        dynamics: Dynamics,
        mass_error: float = 0.0,
        encoder_bits: int | None = None,
        file: PlantFile | None = None,
        learn: bool = False,
        monitor: Monitor | None = None,
        report: Callable[[str], None] | None = None,
    ) -> None:
        robot, self._heartbeat = dynamics.robot, Heartbeat(report)
        robot.description.require_masses("a simulation", dynamics.payload)
        ideal = file is None and not encoder_bits
        file = file or PlantFile(robot, mass_error=mass_error, encoder_bits=encoder_bits)
        self.plant = build_plant(dynamics, file)
        drive = SimDrive(self.plant) if ideal else BusDrive(self.plant, file)
        self.servo = Servo(dynamics, drive, monitor, learn)
        self.servo.enable()

    def go_to(self, u: Array) -> None:
        """Move gently to some coordinates, and settle."""
        dynamics, start = self.servo.dynamics, self.servo.target
        guess, predictor = self.plant.position, self.servo.predictor
        # A slow loop needs longer, both to follow and to settle.
        least = max(0.1, 150 * predictor.response_time if predictor else 0.0)
        plan = plan_move(dynamics, start, u, profile="quintic", guess=guess)
        self.run(plan.slowed(max(1.5, least / plan.duration)), settle=least / 2)

    def run(self, plan: Plan, settle: float = 0.0) -> Run:
        """Track a plan from where the robot rests. Raises NotReadyError on a fault."""
        servo, robot = self.servo, self.servo.dynamics.robot
        reference = Reference.of(servo.dynamics, plan)
        # The way here, or the lap before, may have left motors whole turns from the plan's start.
        turns = robot.solver.motor_turns.nearest(self.plant.position - plan.joints[0])
        move = servo.start(replace(reference, position=reference.position + turns))
        assert servo.feedback
        start, rows, began = servo.following.start, [], time.perf_counter()
        site = self.plant.data.site("tool")
        while not move.done or servo.feedback.time < start + plan.duration + settle:
            servo.step()
            if servo.fault:
                raise NotReadyError(
                    f"the simulation stopped at t = {move.elapsed:.4g} s: {servo.fault.message}"
                )
            tool, turned = self.plant.tool, site.xmat.reshape(3, 3).copy()
            rows.append((servo.feedback.time - start, tool, turned, servo.feedback.effort))
            if len(rows) % _CYCLES_A_REPORT == 0:
                self._heartbeat(f"Simulated {rows[-1][0]:.3g} of {plan.duration + settle:.3g} s.")
        spent = time.perf_counter() - began
        times, tool, turned, effort = map(np.array, zip(*rows, strict=True))

        desired = plan.at(times)
        path = robot.solver.tool_frames(np.hstack([desired.pose, desired.redundancy]))
        angles = np.linalg.norm(_rotations_between(path[:, :3, :3], turned), axis=1)
        error = np.linalg.norm(tool - path[:, :3, 3], axis=1)
        return Run(times, tool, error, effort, float(times[-1] / spent), turned, angles)


def simulate(
    dynamics: Dynamics,
    plan: Plan,
    *,
    mass_error: float = 0.0,
    encoder_bits: int | None = None,
    plant: str | os.PathLike[str] | None = None,
    learn: int = 0,
    progress: Callable[[int, Run], None] | None = None,
    report: Callable[[str], None] | None = None,
) -> Run:
    """Take the MuJoCo plant to a plan's start, and track the plan with the control loop.

    `plant` is the path of a plant file. Without one the drives are ideal and run at 4 kHz,
    `mass_error` makes the plant heavier than the model by that share, and `encoder_bits` quantises
    the motors' positions.

    With `learn`, the plan runs that many times while the loop learns, and the last run is returned.
    `progress` gets each run and its number, and `report` a line every few seconds.

    Raises PkmError if the safety layer stops the robot.
    """
    if not -0.9 <= mass_error <= 10 or not (encoder_bits is None or 8 <= encoder_bits <= 64):
        raise InputError(
            "the mass error must be from -0.9 to 10, and the encoder bits from 8 to 64"
        )
    if plant is not None and (mass_error or encoder_bits):
        raise InputError("with a plant file, the mass error and the encoder bits belong in it")
    if not isinstance(learn, int | np.integer) or isinstance(learn, bool) or learn < 0:
        raise InputError(f"learn must be a number of repetitions, got {learn!r:.40}")
    file = None if plant is None else read_plant(plant, dynamics.robot)
    simulation = Simulation(dynamics, mass_error, encoder_bits, file, learn > 0, report=report)
    for number in range(1, max(learn, 1) + 1):
        try:
            simulation.go_to(np.append(plan.pose[0], plan.redundancy[0]))
        except PkmError as cause:
            way = "from home" if number == 1 else "back"
            raise type(cause)(f"on the way {way} to the plan's start, {cause}") from None
        run = simulation.run(plan)
        if progress:
            progress(number, run)
    return run
