"""The browser view: the live robot, a target to drag, effort plots and a slow-motion replay."""

import contextlib
import html
import io
import time
from collections.abc import Callable

import numpy as np
import viser

from pkm_control.jogging import JogCommand
from pkm_control.monitor import measured_coordinates
from pkm_core.arrays import Array
from pkm_core.errors import PkmError
from pkm_description.scene import Scene
from pkm_dynamics import Dynamics
from pkm_planner import Conveyor

from .belt import BeltFigure
from .figure import Figure
from .jog_panel import JogPanel
from .overlays import ForcePolytope, space_axes, workspace_outline
from .plots import EffortPlots
from .scene_figure import SceneFigure
from .target_form import TargetForm

_REPLAY_SECONDS = 3.0
# A browser that is closed during a drag never drops the target, s.
_DRAG_PATIENCE = 2.0


class View:
    """`request_move(kind, pose)` receives "line", "arch" or "demo"; `call_service` a name."""

    def __init__(
        self,
        dynamics: Dynamics,
        port: int,
        request_move: Callable[[str, Array], None],
        call_service: Callable[[str], None],
        jog: Callable[[JogCommand], None],
    ) -> None:
        self._robot = robot = dynamics.robot
        with contextlib.redirect_stdout(io.StringIO()):
            self._server = viser.ViserServer(
                host="127.0.0.1", port=port, label="pkm", verbose=False
            )
        self.address = f"http://127.0.0.1:{self._server.get_port()}"
        self._request_move, self._axes, self._polytope = (
            request_move,
            space_axes(robot),
            ForcePolytope(dynamics),
        )
        self._live, self._u = robot.joint_positions(robot.home), robot.solver.home
        self._tool_home = robot.solver.tool_positions(self._u[None])[0]
        self._drawn: Array | None = None
        self._record: tuple[Array, Array] | None = None
        self._replay_began: float | None = None
        self._dragging, self._dragged_at = False, 0.0
        self._belt: BeltFigure | None = None
        self._parts, self._holding = np.zeros((0, 3)), False
        self._build_scene()
        self._build_panel(call_service, jog)
        self.place_target(robot.home)

    def _build_scene(self) -> None:
        scene, robot, size = self._server.scene, self._robot, self._robot.solver.size
        self._figure = Figure(scene, robot)
        self._obstacles = SceneFigure(scene, robot)
        self._lines("workspace", workspace_outline(robot), (50, 140, 90))
        self._gizmo = scene.add_transform_controls(
            "/target",
            scale=0.35 * size,
            disable_rotations=True,
            depth_test=False,
            active_axes=("x" in robot.axes, "y" in robot.axes, "z" in robot.axes),
            position=self._tool_home,
        )
        self._gizmo.on_drag_start(lambda _: setattr(self, "_dragging", True))
        self._gizmo.on_update(lambda _: setattr(self, "_dragged_at", time.monotonic()))
        self._gizmo.on_drag_end(lambda _: self._on_drop())

        points = np.array(
            [frame[:3, 3] for frame in robot.description.frames(self._live).values()][1:]
        )
        center, extent = (points.min(axis=0) + points.max(axis=0)) / 2, np.ptp(points, axis=0)
        heading = [0.1, -0.55, 1.0] if extent[2] < 0.1 * extent.max() else [0.5, -1.0, 0.3]
        heading = [1.0, -0.4, 0.3] if extent[0] < 0.2 * extent[1] else heading
        camera = self._server.initial_camera
        camera.look_at, camera.position = (
            center,
            center + 0.72 * np.linalg.norm(extent) * np.array(heading),
        )

    def _build_panel(
        self, call_service: Callable[[str], None], jog: Callable[[JogCommand], None]
    ) -> None:
        gui, robot = self._server.gui, self._robot
        gui.configure_theme(
            control_layout="fixed", control_width="large", show_logo=False, show_share_button=False
        )
        self._state, self._picks, self._outcome = (gui.add_html("") for _ in range(3))
        self.show_outcome("Drag the target at the tool, or press Demo.", failed=False)
        with gui.add_folder("Target"):
            self._form = TargetForm(
                gui, robot.axes, self._go, lambda cause: self.show_outcome(cause, failed=True)
            )
            self._arch = gui.add_checkbox("Arch", False)
            self.avoid = gui.add_checkbox("Go round", False)
            gui.add_button("Demo").on_click(lambda _: self._request_move("demo", robot.home))
            safety = gui.add_button_group("Motors", ("Stop", "Reset", "Enable"))
            safety.on_click(lambda _: call_service(safety.value.lower()))
            self._show_polytope = gui.add_checkbox("Force polytope", True)
            self._show_polytope.on_update(lambda _: setattr(self, "_drawn", None))
        with gui.add_folder("Jog"):
            JogPanel(gui, robot, jog)
        with gui.add_folder("Last move"):
            self._plots = EffortPlots(gui, robot)
            self._replay = gui.add_button("Replay in slow motion", disabled=True)
            self._replay.on_click(lambda _: setattr(self, "_replay_began", time.monotonic()))
            self._replay_clock = gui.add_html("")

    def _lines(self, name: str, segments: Array, color: tuple[int, int, int]) -> None:
        self._server.scene.add_line_segments(
            f"/{name}", segments, color, thickness=self._robot.solver.size / 220
        )

    def _gizmo_pose(self) -> Array:
        robot, pose = self._robot, self._target.copy()
        shift = self._axes @ (np.array(self._gizmo.position) - self._tool_home)
        if self._axes.any():
            pose[robot.coordinates.linear] = (robot.home[robot.coordinates.linear] + shift).round(4)
        return pose

    @property
    def dragged(self) -> Array | None:
        """The pose for the robot to follow, while the target is being dragged."""
        recent = time.monotonic() < self._dragged_at + _DRAG_PATIENCE
        return self._gizmo_pose() if self._dragging and recent and not self._arch.value else None

    def _on_drop(self) -> None:
        self._dragging, pose = False, self._gizmo_pose()
        self._form.show(pose)
        self._go(pose)

    def _go(self, pose: Array) -> None:
        self._replay_began = None
        self._request_move("arch" if self._arch.value else "line", pose)

    def place_target(self, pose: Array) -> None:
        """Put the target where the robot is, unless the user holds it."""
        self._target = pose
        if not self._dragging:
            self._form.show(pose)
            self._gizmo.position = (
                self._tool_home
                + (pose - self._robot.home)[self._robot.coordinates.linear] @ self._axes
            )

    def show_scene(self, scene: Scene) -> None:
        """Draw the obstacles and the held objects."""
        self._obstacles.draw(scene)
        self._drawn = None

    def show_live(self, joints: Array) -> None:
        """Take the measured joints."""
        self._live = joints

    def show_state(self, state: str, fault: str, target: Array) -> None:
        """Take the controller's state, and the coordinates that it is heading for."""
        self._u, pose = target, target[: len(self._robot.axes)]
        # Another client may have moved the robot, and a stale field would move it back.
        if state not in ("moving", "braking") and abs(pose - self._target).max() > 1e-4:
            self.place_target(pose)
        _show_text(
            self._state,
            f"{self._robot.name}: {state}" + f" ({fault})" * bool(fault),
            bool(fault),
            bold=True,
        )

    def show_outcome(self, text: str, failed: bool) -> None:
        """Say how the last request ended."""
        _show_text(self._outcome, text, failed)

    def show_belt(self, conveyor: Conveyor | None, parts: Array, holding: bool, text: str) -> None:
        """Take the belt that is served, the parts on it, and a line about the picks."""
        if self._belt and self._belt.conveyor != conveyor:
            self._belt.remove()
            self._belt = None
        if conveyor and not self._belt:
            self._belt = BeltFigure(self._server.scene, self._robot, conveyor)
            self.show_outcome("", failed=False)
            self._show_polytope.value = False  # type: ignore[misc]
        self._parts, self._holding, self._gizmo.visible = parts, holding, not conveyor
        _show_text(self._picks, text, False, bold=True)

    def show_move(self, times: Array, positions: Array, efforts: Array) -> None:
        """Plot a finished move, trace it, and keep it for replay."""
        self._plots.show(times, efforts)
        found = [self._u]
        for q in positions[::-1]:
            found.append(measured_coordinates(self._robot, q, found[-1]))
        u = np.array(found[:0:-1])
        self._record = times, self._robot.solver.joint_positions(u)
        trace = self._robot.solver.tool_positions(u)
        self._lines("path", np.stack([trace[:-1], trace[1:]], axis=1), (240, 140, 30))
        self._replay.disabled = False

    def animate(self) -> None:
        """Draw one frame."""
        joints = self._replayed() if self._replay_began else self._live
        if self._belt:
            frames = self._robot.description.frames
            held = [frames(joints)[self._robot.tool_frame][:3, 3]] if self._holding else []
            self._belt.show(np.vstack([self._parts, *held]))
        if self._drawn is not None and abs(joints - self._drawn).max() < 1e-6:
            return
        robot, self._drawn = self._robot, joints
        edges = np.zeros((0, 2, 3))
        if self._show_polytope.value:
            with contextlib.suppress(PkmError):
                q = joints[[robot.joints.index(motor) for motor in robot.motors]]
                edges = self._polytope.edges(measured_coordinates(robot, q, self._u))
        with self._server.atomic():
            self._figure.show(joints)
            self._obstacles.show(joints)
            self._lines("polytope", edges, (140, 80, 190))

    def _replayed(self) -> Array:
        assert self._record and self._replay_began
        times, joints = self._record
        slowdown = max(_REPLAY_SECONDS / max(times[-1], 1e-3), 2)
        now = (time.monotonic() - self._replay_began) / slowdown
        if now > times[-1]:
            self._replay_began, self._replay_clock.content = None, ""
            return self._live
        _show_text(
            self._replay_clock, f"Replaying {slowdown:.0f} times slower: {1e3 * now:.1f} ms", False
        )
        return np.array([np.interp(now, times, column) for column in joints.T])

    def close(self) -> None:
        """Stop the server."""
        with contextlib.redirect_stdout(io.StringIO()):
            self._server.stop()


def _show_text(handle: viser.GuiHtmlHandle, text: str, alarm: bool, bold: bool = False) -> None:
    style = (
        "padding:0.2em 0.75em;font-size:0.85em;" + "color:#c22;" * alarm + "font-weight:600;" * bold
    )
    content = f'<div style="{style}">{html.escape(text)}</div>'
    if handle.content != content:
        handle.content = content
