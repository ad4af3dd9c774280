"""The simulated robot: MuJoCo on the URDF, sharing no equation with the controller."""

import math
from dataclasses import replace

import mujoco
import numpy as np
from numpy.typing import ArrayLike

from pkm_core.arrays import Array
from pkm_core.errors import DescriptionError
from pkm_description.formats.mjcf import TIME_STEP, to_mjcf
from pkm_kinematics import Robot

from .drive import Command, Drive, DriveError, Feedback
from .rate_limiter import RateLimiter

# MuJoCo would print its warnings and write them to a log file; `Plant.step` reports them instead.
mujoco.set_mju_user_warning(lambda _: None)

_IDLE_PERIOD = 0.005
# The gate takes turns with the simulation, which then makes up this much time at most, s.
_BACKLOG = 0.03
# A payload needs a body of its own, which must have some mass, kg.
_NO_PAYLOAD = 1e-12


class Plant:
    """Each motor has a holding brake, which is on at the start and holds up to its effort limit."""

    def __init__(
        self,
        robot: Robot,
        payload: float = 0.0,
        mass_error: float = 0.0,
        gravity: ArrayLike = True,
        start: Array | None = None,
    ) -> None:
        assembled = robot.solver.assembled
        if start is not None:
            assembled = replace(assembled, positions=robot.joint_positions(start))
        mjcf = to_mjcf(assembled, payload or _NO_PAYLOAD, meshes=False, gravity=gravity)
        try:
            self.model = mujoco.MjModel.from_xml_string(mjcf)
        except ValueError as cause:
            raise DescriptionError(
                f"MuJoCo refuses {robot.name}: {' '.join(str(cause).split())}"
            ) from None
        self.model.body_mass[:] *= 1 + mass_error
        self.model.body_inertia[:] *= 1 + mass_error
        self._mass_error = mass_error
        self.set_payload(payload)
        self.data = mujoco.MjData(self.model)
        self._motors = np.array([self.model.joint(name).dofadr[0] for name in robot.motors])
        self._friction = self.model.dof_frictionloss[self._motors].copy()
        self._brakes = np.minimum(robot.effort_limits, 1e6)
        if (robot.effort_bounds[:, 0] != -robot.effort_bounds[:, 1]).any():
            self._stiffen_cables()
        sheets = [robot.description.ratings.sheet(name) for name in robot.motors]
        self._curves = [(i, sheet) for i, sheet in enumerate(sheets) if len(sheet.curve_speeds)]
        self._tool = self.model.site("tool").id
        self.torque_lag = 0.0
        self.effort = np.zeros(len(self._motors))
        """What the motors give after `advance`."""
        self.brake(True)

    def set_losses(self, friction: Array | None, damping: Array | None) -> None:
        """Replace the motors' dry or viscous friction. The brakes must be on."""
        if friction is not None:
            self._friction = friction.copy()
            self.brake(True)
        if damping is not None:
            self.model.dof_damping[self._motors] = damping

    def add_stops(self, lower: Array, upper: Array) -> None:
        """Give the motors hard stops. An infinite position is none."""
        joints = self.model.dof_jntid[self._motors]
        self.model.jnt_limited[joints] = True
        self.model.jnt_range[joints] = np.column_stack([lower, upper]).clip(-1e6, 1e6)
        self.model.jnt_solref[joints] = 2 * TIME_STEP, 1
        self.model.jnt_solimp[joints, :2] = 0.999

    def set_payload(self, mass: float) -> None:
        """Change the point mass at the tool, which has the tool's velocity from then on."""
        self.model.body("pkm_payload").mass = max(mass * (1 + self._mass_error), _NO_PAYLOAD)

    def _stiffen_cables(self) -> None:
        """MuJoCo softens a loop by its bodies' lightness, which makes a massless cable a spring."""
        weights = self.model.body_invweight0
        load = weights[self.model.site("tool").bodyid[0], 0]
        weights[:, 0] = np.minimum(weights[:, 0], load)

    @property
    def position(self) -> Array:
        return np.asarray(self.data.qpos.take(self._motors))

    @property
    def velocity(self) -> Array:
        return np.asarray(self.data.qvel.take(self._motors))

    @property
    def tool(self) -> Array:
        """The tool's true position."""
        mujoco.mj_kinematics(self.model, self.data)
        return np.array(self.data.site_xpos[self._tool])

    def brake(self, on: bool | Array) -> None:
        """Apply or release the brakes: all, or one flag a motor."""
        self.model.dof_frictionloss[self._motors] = self._friction + self._brakes * on
        # A brake that has stopped a motor must not let it creep, as MuJoCo's soft friction would.
        self.model.dof_solimp[self._motors, :2] = np.where(np.reshape(on, (-1, 1)), 0.9999, 0.999)

    def step(self, effort: Array, steps: int = 1) -> None:
        """Hold the efforts for some time steps."""
        self.data.ctrl[:] = effort  # MuJoCo keeps a one-sided motor from reversing
        for i, sheet in self._curves:
            reach = float(sheet.effort_at(self.data.qvel[self._motors[i]]))
            self.data.ctrl[i] = min(max(effort[i], -reach), reach)
        before = self.data.time
        mujoco.mj_step(self.model, self.data, steps)
        if self.data.time < before + (steps - 0.5) * self.model.opt.timestep:
            raise DriveError("the simulation became unstable and restarted at home")

    def advance(self, command: Array, span: float) -> None:
        """Command efforts for any span of time. The motors follow with their lag."""
        if not (steps := math.ceil(span / TIME_STEP - 1e-9)):
            return
        step = self.model.opt.timestep = span / steps
        if not self.torque_lag:
            self.effort = command
            self.step(command, steps)
            return
        decay = math.exp(-step / self.torque_lag)
        for _ in range(steps):
            gap = self.effort - command
            self.effort = command + decay * gap
            self.step(command + (1 - decay) * self.torque_lag / step * gap)


class SimDrive(Drive):
    """Ideal torque drives on the plant."""

    period = TIME_STEP
    delay = 0.0

    def __init__(self, plant: Plant, real_time: bool = False) -> None:
        self.plant = plant
        self._rate_limiter = RateLimiter(0.002, _BACKLOG) if real_time else None
        self._off = np.zeros(len(plant.position))
        self._last = Feedback(0.0, self._read(), self._off, self._off)
        self._rest_cycles = 0

    def _read(self) -> Array:
        return self.plant.position

    def exchange(self, command: Command | None) -> Feedback:
        effort, last = self._off if command is None else command.effort, self._last
        if self._rate_limiter and self._is_idle(command):
            now = last.time + self._rate_limiter.doze(_IDLE_PERIOD)
            self._last = Feedback(now, last.position, last.velocity, last.effort)
            return self._last
        self.plant.step(effort)
        self._last = Feedback(last.time + self.period, self._read(), self.plant.velocity, effort)
        if self._rate_limiter:
            self._rate_limiter.wait(self.period)
        return self._last

    def _is_idle(self, command: Command | None) -> bool:
        """A robot at rest that is only asked to stay needs no computing."""
        resting = command is None or command.resting
        self._rest_cycles = (
            self._rest_cycles + 1 if resting and abs(self._last.velocity).max() < 1e-4 else 0
        )
        return self._rest_cycles > 24

    def enable(self, effort: Array) -> Feedback:
        self.plant.brake(False)
        self._rest_cycles = 0
        return self.exchange(Command(self._last.position, effort, effort))

    def halt(self) -> None:
        self.plant.brake(True)

    def set_payload(self, mass: float) -> None:
        self.plant.set_payload(mass)

    def wake(self) -> None:
        if self._rate_limiter:
            self._rate_limiter.wake()
