"""pkm calibrate and pkm identify."""

import contextlib
import json
import sys
from argparse import Namespace
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from pkm_core.errors import InputError

if TYPE_CHECKING:
    from pkm_calibration import Parameter
    from pkm_kinematics import Robot

# What is easier to read than SI, and how many of it make one.
_SMALL = {"m": ("mm", 1e3), "rad": ("mrad", 1e3), "s": ("ms", 1e3)}


def calibrate(options: Namespace) -> None:
    """Fit the geometry to measurements, or suggest where to take them."""
    import numpy as np

    import pkm_calibration

    from .common import refuse, robot_of
    from .solving import Units

    if bool(options.measured) == (options.suggest is not None):
        raise InputError("give files of measurements, or else --suggest COUNT for where to measure")
    robot = robot_of(options)
    if not options.measured:
        _suggest(options, robot)
        return
    refuse(options, ["--plant", "--scene"], "without --suggest")
    plot = _check_outputs(options, options.measured, "calibration")
    result = pkm_calibration.calibrate(
        robot,
        *options.measured,
        units=Units(options.units).names,
        progress=_progress,
        **{key: getattr(options, key) for key in ("frame", "marker", "fit", "noise", "tolerance")},
    )
    result.write(options.out)
    result.plot(plot)
    errors: list[dict[str, Any]] = [
        {"file": each.file, "quantity": each.quantity, "unit": each.unit, "noise": each.noise}
        | {"rows": len(each.lines)}
        | {
            f"{figure}_{when}": float(value)
            for when, values in (("before", each.before), ("after", each.after))
            for figure, value in (("rms", np.sqrt(np.mean(values**2))), ("max", values.max()))
        }
        for each in result.errors
    ]
    family = result.robot.description.family
    solver = f"{family} closed form" if family else "general"
    if options.json:
        lists = {key: getattr(result, key) for key in ("parameters", "setup", "outliers")}
        found = {key: [each._asdict() for each in rows] for key, rows in lists.items()}
        summary = {"robot": robot.name, "solver": solver, "uncertainty": result.uncertainty}
        print(json.dumps(summary | {"held_out": errors, **found, "plot": plot}, indent=2))
        return
    _print_parameters(result.setup + result.parameters)
    figures = ("rms_before", "max_before", "rms_after", "max_after", "noise")
    rows = [
        [f"{each['file']}: {each['quantity']}", str(each["rows"])]
        + [f"{1e3 * each[key]:.3g}" for key in figures]
        + [_SMALL[each["unit"]][0]]
        for each in errors
    ]
    _print_table(
        ["held out in turn", "rows", *(key.replace("_", " ") for key in figures), ""], rows
    )
    for each in result.outliers:
        print(f"Outlier, left out: {each.file}, line {each.line}: {each.cause}")
    print(
        f"That noise leaves the fit uncertain by ±{1e3 * result.uncertainty:.2g} mm at most (1σ)."
    )
    print(f"Wrote {options.out} and {plot}. Solver: {solver}.")


def _suggest(options: Namespace, robot: "Robot") -> None:
    from pkm_calibration.measurements import has_readings
    from pkm_calibration.suggestion import suggest_poses, write_measured
    from pkm_control.plant_file import read_plant
    from pkm_core.arrays import as_number
    from pkm_core.files import write_csv

    from .common import refuse, report

    fitting = ["--frame", "--marker", "--fit", "--tolerance", "--units", "--plot"]
    refuse(options, fitting, "with --suggest")
    refuse(options, ["--noise"] * (not options.plant), "with --suggest, but for a --plant")
    _check_outputs(options, [options.plant])
    if (out := Path(options.out).expanduser()).suffix.lower() != ".csv":
        raise InputError(f"--suggest writes a table, so --out must end in .csv, got {options.out}")
    if not options.plant and out.exists() and has_readings(out, robot):
        raise InputError(
            f"{options.out} holds measurements, which would be lost; choose another name"
        )
    plant = read_plant(options.plant, robot) if options.plant else None
    noise = as_number(options.noise or 0.0, "--noise")
    _progress(f"Choosing {options.suggest} poses, and checking the moves between them.")
    u = suggest_poses(robot, options.suggest)
    if plant:
        write_measured(out, robot, plant, u, noise)
    else:
        write_csv(out, robot.coordinates.names, (u.round(9) + 0.0).tolist())
    report(options, {"robot": robot.name, "poses": len(u), "file": options.out}, {})


def identify(options: Namespace) -> None:
    """Fit the dynamics to a plant, a running robot or a log."""
    import numpy as np

    from pkm_calibration import identification
    from pkm_calibration.logs import excite, write_log

    from .common import dynamics_of, refuse
    from .operating import explaining_stop
    from .running import require_ros

    if sum(map(bool, (options.log, options.plant, options.live))) != 1:
        raise InputError("give one of a log's file, --plant FILE and --live")
    refuse(options, ["--namespace"] * (not options.live), "without --live")
    refuse(options, ["--scene", "--save-log"] * bool(options.log), "on a log")
    dynamics = dynamics_of(options)
    plot = _check_outputs(options, [options.log, options.plant], "identification")
    if options.live:
        require_ros()
        from ..ros.connection import Connection
        from ..ros.rig import DISCOVERY_TIME, LiveRig

        connection = Connection(options.namespace, DISCOVERY_TIME)
        with explaining_stop(), contextlib.closing(connection):
            _progress("Moving home, and then ever faster around it. Ctrl-C stops the robot.")
            log = excite(dynamics, LiveRig(connection, dynamics), _progress)
        if options.save_log:  # at once, so that a fit that fails does not lose the motion
            write_log(Path(options.save_log).expanduser(), dynamics.robot, log)
        result = identification.fit_log(dynamics, log, progress=_progress)
    else:
        plant = options.plant or None
        result = identification.identify(dynamics, options.log, plant=plant, progress=_progress)
        if options.save_log:
            result.write_log(options.save_log)
    result.write(options.out)
    result.plot(plot)
    supplied, before, after = (float(np.sqrt(np.mean(x**2))) for x in result.forces[1:])
    if options.json:
        forces = {"rms_force": supplied, "rms_error_before": before, "rms_error_after": after}
        timing = {each.name: each.after for each in result.parameters[:2]}
        found = {"parameters": [each._asdict() for each in result.parameters], "plot": plot}
        print(json.dumps({"robot": dynamics.robot.name} | timing | forces | found, indent=2))
        return
    _print_parameters(result.parameters)
    print(f"Of {supplied:.3g} N RMS, {before:.3g} N were unexplained, and {after:.3g} N now are.")
    print(f"Wrote {options.out} and {plot}.")


def _progress(text: str) -> None:
    print(text, file=sys.stderr, flush=True)


def _check_outputs(options: Namespace, inputs: Sequence[str | None], plot_kind: str = "") -> str:
    """Before any work, refuse outputs that would fail, or would overwrite an input or each other.

    With a `plot_kind`, --out is a description, and the name of its plot is returned.
    """
    from pkm_calibration.results import require_image, require_new, require_urdf
    from pkm_control.plant_file import robot_file
    from pkm_description.formats.side_file import default_path
    from pkm_description.read import resolve

    robot, true_robot = resolve(options.robot), options.plant and robot_file(options.plant)
    sources = robot, default_path(robot), options.side, options.scene, true_robot, *inputs
    read = tuple(str(each) for each in sources if each)
    out = require_new(options.out, read)
    if not plot_kind:
        return ""
    plot: str = options.plot or str(out.with_suffix(f".{plot_kind}.png"))
    require_image(plot)
    others = [require_new(name, read) for name in (plot, getattr(options, "save_log", "")) if name]
    if len({file.resolve() for file in (out, *others)}) <= len(others):
        raise InputError("each output needs a file of its own")
    require_urdf(out)
    return plot


def _print_parameters(parameters: Sequence["Parameter"]) -> None:
    rows = []
    for name, unit, before, after, uncertainty in parameters:
        shown, size = _SMALL.get(unit, (unit, 1.0))
        numbers = f"{size * before + 0:.6g}", f"{size * after:.6g}", f"{size * uncertainty:.2g}"
        rows.append([name, *numbers, shown])
    _print_table(["parameter", "before", "after", "±1σ", ""], rows)


def _print_table(header: list[str], rows: list[list[str]]) -> None:
    widths = [max(map(len, column)) for column in zip(header, *rows, strict=True)]
    for name, *numbers, unit in (header, *rows):
        cells = (cell.rjust(width) for cell, width in zip(numbers, widths[1:], strict=False))
        print("  ".join([name.ljust(widths[0]), *cells, unit]).rstrip())
    print()
