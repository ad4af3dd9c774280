"""What one robot can do."""

from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Circle, Rectangle

from pkm_core.arrays import Array, Mask
from pkm_dynamics import Dynamics
from pkm_kinematics import Robot

from .figures import (
    WORKSPACE_CAPTION,
    GridMap,
    add_workspace_legend,
    axis_label,
    draw_curves,
    draw_maps,
    draw_workspace,
    escape_label,
    new_figure,
)
from .forces import force_capability
from .indices import LABELS, SAFE_MARGIN, evaluate_indices, extent_unit, in_units_of, signed_margin
from .orientation import angles_of, report_orientations
from .region import Cylinder, required_region
from .report import Report
from .statistics import (
    ring_samples,
    singularity_free_fraction,
    summarize,
    summarize_indices,
    volume_samples,
)
from .workspace import WorkspaceMap, map_workspace

_CAPTIONS = {
    "margin": "The least of the serial, parallel and internal margins; zero is singular.",
    "condition": (
        "The condition number of the Jacobian, with angles weighted to metres; one is ideal."
    ),
    "isotropic_acceleration": "The acceleration available from rest in every direction.",
    "best_acceleration": "The acceleration available from rest in the best direction.",
    "rod_acceleration": (
        "The acceleration from rest that the force limits allow in every direction."
    ),
    "isotropic_force": "The force that the tool can exert in every direction.",
    "failed_acceleration": (
        "The isotropic acceleration left when the worst motor to lose turns freely."
    ),
    "failed_force": "The isotropic force left when the worst motor to lose turns freely.",
}
_FITTED, _REQUIRED = "#222", "#1a7f4b"


class _Slice(NamedTuple):
    """A plane through home: its grid axes, and its index into the grid."""

    plane: tuple[int, ...]
    nodes: tuple[slice | int, ...]


def analyze(
    dynamics: Dynamics,
    *,
    radius: float | None = None,
    height: float | None = None,
    resolution: int | None = None,
) -> Report:
    """Map a robot's workspace and capability.

    Statistics are over the required workspace, a cylinder around home: the description's own,
    unless `radius` or `height` say otherwise.
    """
    robot = dynamics.robot
    region, space = required_region(robot, radius, height), map_workspace(robot, resolution)
    report = Report(f"What {robot.name} can do")
    rest = "rails" if robot.description.only_turns else "angles and rails"
    report._text(f"{describe(dynamics)} Maps are through home, with any {rest} at home.")
    _workspace(report, robot, space, region)
    if len(angles_of(robot)) > 1:
        report_orientations(report, robot, resolution)
    _indices(report, dynamics, space, region)
    if np.isfinite(robot.effort_limits).all():
        _forces(report, dynamics, region)
    else:
        report._section("Acceleration and force", "These need an effort limit for every motor.")
    return report


def describe(dynamics: Dynamics) -> str:
    """Say which robot and model a report is about."""
    robot, gravity = dynamics.robot, "with" if dynamics.gravity else "without"
    motors = f"{len(robot.motors)} motors move" if len(robot.motors) > 1 else "One motor moves"
    return (
        f"{motors} the pose {', '.join(robot.axes)}. The model is the "
        f"{dynamics.model} one, {gravity} gravity, with a payload of {dynamics.payload:g} kg."
    ) + " The links have no masses, so no figure includes any." * robot.description.massless


def _slices(robot: Robot, space: WorkspaceMap) -> list[_Slice]:
    """List the planes through home."""
    home = [
        int(abs(line - robot.home[axis]).argmin())
        for line, axis in zip(space.grid, robot.coordinates.linear, strict=True)
    ]
    planes: dict[int, list[tuple[int, ...]]] = {1: [(0,)], 2: [(0, 1)], 3: [(0, 1), (0, 2)]}
    return [
        _Slice(plane, tuple(slice(None) if k in plane else home[k] for k in range(len(home))))
        for plane in planes[len(home)]
    ]


def _plane_poses(robot: Robot, space: WorkspaceMap, plane: tuple[int, ...]) -> Array:
    mesh = np.meshgrid(*(space.grid[k] for k in plane), indexing="ij")
    poses = np.tile(robot.home, (*mesh[0].shape, 1))
    poses[..., [robot.coordinates.linear[k] for k in plane]] = np.stack(mesh, axis=-1)
    return poses


def _workspace(report: Report, robot: Robot, space: WorkspaceMap, region: Cylinder) -> None:
    largest, length = space.largest_cylinder, extent_unit(robot)
    unit = length + ("", "²", "³")[len(space.grid) - 1]
    covered = singularity_free_fraction(robot, region)
    rows = [
        ("reachable_volume", "reachable", space.volume(np.isfinite(space.margin)), unit),
        ("free_volume", "singularity-free", space.volume(space.free), unit),
        ("cylinder_radius", "largest cylinder inside: radius", largest.radius, length),
        ("cylinder_height", "its height", largest.height, length),
        (
            "cylinder_center",
            f"its centre along {robot.axes[robot.coordinates.linear[-1]]}",
            largest.center[robot.coordinates.linear[-1]],
            length,
        ),
        ("required_radius", "required workspace: radius", region.radius, length),
        ("required_height", "its height", region.height, length),
        ("required_share_free", "its share that is singularity-free", 100 * covered, "%"),
    ]
    rows = [
        row for row in rows if len(space.grid) == 3 or not row[0].endswith(("height", "center"))
    ]
    report.values |= {key: float(value) for key, _, value, _ in rows}
    report._section("Workspace")
    cell = space.grid[0][1] - space.grid[0][0]
    spacing = f"{1e3 * cell:.3g} mm" if length == "m" else f"{cell:.2g} rad"
    caption = (
        f"On a grid of {spacing}. Singularity-free means connected to home with a "
        f"margin of {SAFE_MARGIN} or more."
    )
    report._table("workspace", caption, ("", "value", "unit"), [row[1:] for row in rows])
    if len(space.grid) == 1:
        return

    slices = _slices(robot, space)
    planar = len(space.grid) == 2 and length == "m"
    turns = (-0.9, 0.9) if planar and "yaw" in robot.axes else ()
    figure, axes = new_figure(1, len(slices) + len(turns), height=3.9)
    for panel, (plane, index) in zip(axes, slices, strict=False):
        _draw_workspace(panel, robot, space, plane, space.margin[index], space.free[index])
        for cylinder, color in ((largest, _FITTED), (region, _REQUIRED)):
            _draw_cylinder(panel, robot, cylinder, plane, color)
    for panel, turn in zip(axes[len(slices) :], turns, strict=True):
        poses = _plane_poses(robot, space, (0, 1))
        poses[..., robot.axes.index("yaw")] += turn
        margin = signed_margin(robot, poses.reshape(-1, len(robot.axes))).reshape(poses.shape[:2])
        _draw_workspace(panel, robot, space, (0, 1), margin, margin >= SAFE_MARGIN)
        panel.set_title(f"yaw {turn:+g} rad from home")
    add_workspace_legend(
        figure, len(axes), ((_FITTED, "largest cylinder"), (_REQUIRED, "required"))
    )
    report._figure(figure, f"The workspace and its singularity loci. {WORKSPACE_CAPTION}")


def _draw_workspace(
    panel: Axes,
    robot: Robot,
    space: WorkspaceMap,
    plane: tuple[int, ...],
    margin: Array,
    free: Mask,
) -> None:
    names = [robot.axes[robot.coordinates.linear[k]] for k in plane]
    draw_workspace(panel, [space.grid[k] for k in plane], names, margin, free)


def _draw_cylinder(
    panel: Axes, robot: Robot, cylinder: Cylinder, plane: tuple[int, ...], color: str
) -> None:
    x, y = (cylinder.center[robot.coordinates.linear[k]] for k in plane)
    if plane == (0, 1):
        panel.add_patch(Circle((x, y), cylinder.radius, fill=False, color=color))
    else:
        corner = x - cylinder.radius, y - cylinder.height / 2
        panel.add_patch(
            Rectangle(corner, 2 * cylinder.radius, cylinder.height, fill=False, color=color)
        )


def _indices(report: Report, dynamics: Dynamics, space: WorkspaceMap, region: Cylinder) -> None:
    robot = dynamics.robot
    inside = summarize_indices(dynamics, region)
    report.values |= {name: values._asdict() for name, values in inside.items()}
    report._section("Conditioning and capability")
    rows = [(in_units_of(robot, LABELS[name]), *values) for name, values in inside.items()]
    report._table(
        "indexes",
        "Over the reachable part of the required workspace. Means are by volume.",
        ("", "least", "mean", "greatest"),
        rows,
    )
    if "isotropic_force" in inside and "failed_force" not in inside:
        report._text(
            in_units_of(
                robot,
                "There is no spare motor: if one fails, no acceleration or force is left in some "
                "direction.",
            )
        )

    planes, found = [], []
    for plane, index in _slices(robot, space):
        poses, reached = _plane_poses(robot, space, plane), np.isfinite(space.margin[index])
        values = evaluate_indices(dynamics, poses[reached])
        names = [robot.axes[robot.coordinates.linear[k]] for k in plane]
        report._attach(
            "map_" + "".join(names),
            [*robot.axes, *values],
            np.column_stack([poses[reached], *values.values()]),
        )
        planes.append((plane, names))
        found.append({name: _fill_grid(reached, column) for name, column in values.items()})
    for name in inside:
        figure, axes = new_figure(1, len(planes), height=3.3)
        if len(space.grid) == 1:
            draw_curves(
                axes[0],
                space.grid[0],
                found[0][name],
                [""],
                axis_label(planes[0][1][0]),
                in_units_of(robot, LABELS[name]),
            )
            # From zero, so that a constant index shows as one and not as its rounding.
            axes[0].update_datalim([(space.grid[0][0], 0)])
            axes[0].autoscale_view()
        else:
            maps = [
                GridMap(space.grid[p[0]], space.grid[p[1]], each[name])
                for (p, _), each in zip(planes, found, strict=True)
            ]
            # Indexes blow up at the edge of reach, which would wash out the rest of the scale.
            top = np.nanpercentile(
                np.concatenate([m.values.ravel() for m in maps]), 85 if name == "condition" else 98
            )
            draw_maps(
                figure,
                axes,
                maps,
                in_units_of(robot, LABELS[name]),
                [names for _, names in planes],
                top=float(top),
            )
        report._figure(figure, in_units_of(robot, _CAPTIONS[name]))


def _fill_grid(where: Mask, values: Array) -> Array:
    full = np.full(where.shape, np.nan)
    full[where] = values
    return full


def _forces(report: Report, dynamics: Dynamics, region: Cylinder) -> None:
    robot, rows = dynamics.robot, []
    poses, rings = (
        each[signed_margin(robot, each) >= SAFE_MARGIN]
        for each in (volume_samples(robot, region), ring_samples(robot, region))
    )
    names = [robot.axes[axis] for axis in robot.coordinates.linear]
    force, unit = ("moment", "N m") if robot.description.only_turns else ("force", "N")
    for name, direction in zip(names, np.eye(len(names)), strict=True):
        for sign in (1, -1):
            scaled, exact = (
                summarize(force_capability(dynamics, poses, sign * direction, method)).mean
                for method in ("scaling", "polytope")
            )
            rows.append((f"along {'+' if sign > 0 else '−'}{name}", scaled, exact, exact))
    report._section(f"{force.capitalize()} polytope")
    header = (
        f"mean {force} ({unit})",
        "scaling factors",
        "null-space optimisation",
        "exact polytope",
    )
    report._table(
        "forces",
        "By volume, over the singularity-free part of the required workspace. The null-space "
        "optimisation is exact, so its column repeats the polytope's.",
        header,
        rows,
    )
    if "failed_force" in report.values:
        poses = np.vstack([poses, rings])
        failures = [
            (
                motor,
                None
                if dynamics.massless
                else summarize(dynamics.isotropic_acceleration(poses, failed=motor)).min,
                summarize(dynamics.max_force(poses, failed=motor)).min,
            )
            for motor in robot.motors
        ]
        report._table(
            "failures",
            "The least that is left when a motor fails and turns freely.",
            ("failed motor", in_units_of(robot, "acceleration (m/s²)"), f"{force} ({unit})"),
            failures,
        )
    if len(names) == 1:
        return

    planes = [(0, 1), (0, 2)][: len(names) - 1]
    figure, axes = new_figure(1, len(planes), height=4.4, sharex=True, sharey=True)
    angles = np.linspace(0, 2 * np.pi, 8 * 23 + 1)  # with the diagonals, where corners often lie
    for panel, plane in zip(axes, planes, strict=True):
        headings = np.column_stack([np.cos(angles), np.sin(angles)])
        directions = headings @ np.eye(len(names))[list(plane)]
        curves = {
            "exact polytope": [dynamics.max_force(robot.home, d) for d in directions],
            "scaling factors": [
                force_capability(dynamics, robot.home, d, "scaling") for d in directions
            ],
        }
        if "failed_force" in report.values:
            curves[f"without {robot.motors[0]}"] = [
                dynamics.max_force(robot.home, d, failed=robot.motors[0]) for d in directions
            ]
        for (label, radii), style in zip(curves.items(), ("-", "--", ":"), strict=False):
            panel.plot(
                *(headings.T * radii),
                style,
                label=escape_label(label) if panel is axes[0] else None,
            )
        panel.set(
            xlabel=f"{force} along {names[plane[0]]} ({unit})",
            ylabel=f"{force} along {names[plane[1]]} ({unit})",
        )
        panel.set_aspect("equal")
        panel.grid(alpha=0.3)
    extent = max(map(abs, (*axes[0].get_xlim(), *axes[0].get_ylim())))
    axes[0].set(xlim=(-extent, extent), ylim=(-extent, extent))
    figure.legend(loc="outside lower center", ncols=3, fontsize=8)
    report._figure(figure, f"Sections through the set of {force}s that the tool can exert at home.")
