"""pkm check and pkm export."""

import dataclasses
import logging
import sys
from argparse import Namespace
from pathlib import Path
from xml.etree.ElementTree import Element

import numpy as np

import pkm_kinematics
from pkm_core.arrays import as_number
from pkm_core.errors import InputError, LimitError, PkmError
from pkm_core.files import write_whole
from pkm_description import edit, xml
from pkm_description.names import listed
from pkm_dynamics import Dynamics
from pkm_kinematics import Robot

from .common import check_home, description_options, dynamics_of, refuse, report, robot_of
from .side import write_side


def check(options: Namespace) -> int:
    """Print a diagnosis. The exit code is 1 if the robot cannot be used as it is."""
    diagnosis = pkm_kinematics.check(options.robot, **description_options(options))
    if not diagnosis.problems:
        check_home(options, diagnosis.axes or ())
        diagnosis.warnings += _weight_warnings(options)
    result = dataclasses.asdict(diagnosis)
    written = None if options.write_side is None else write_side(options, diagnosis)
    if not options.json:
        del result["problems"], result["warnings"], result["guesses"]
        result["loop_formats"] = ", ".join(diagnosis.loop_formats) or None
    report(options, result, {"closure_error": "m"})
    if not options.json:
        for warning in diagnosis.warnings:
            print(f"note: {warning}")
        if written:
            print(f"Wrote {written}")
    for problem in diagnosis.problems:
        print(f"pkm: {diagnosis.name}: {problem}", file=sys.stderr)
    return int(bool(diagnosis.problems))


def _weight_warnings(options: Namespace) -> list[str]:
    """Exporters write placeholder limits, which are often too weak to hold the robot up."""
    logging.getLogger("pkm").disabled = True  # the diagnosis has loading's warnings already
    try:
        robot = robot_of(options)
        if not robot.inverse_kinematics(robot.home, return_valid=True).valid:
            return []  # it is beyond a range, which the diagnosis mentions
        Dynamics(robot).torques(robot.home, 0 * robot.home, 0 * robot.home, "within_limits")
    except LimitError as cause:
        return [f"holding its own weight at home is {cause}; set `effort` under `motors`"]
    except PkmError:
        pass  # no limits at all, which the diagnosis mentions
    finally:
        logging.getLogger("pkm").disabled = False
    return []


def export(options: Namespace) -> None:
    """Print or write the model."""
    from pkm_description.formats.mjcf import to_mjcf, unsupported_meshes
    from pkm_description.formats.sdf import to_sdf
    from pkm_description.formats.urdf import stock_urdf

    if options.format == "ros2_control":
        _export_control(options)
        return
    if options.hardware or options.drives or options.namespace:
        raise InputError("--hardware, --drives and --namespace go with --format ros2_control")
    suffix = Path(options.out or "").suffix.lower()[1:]
    if suffix in ("mjcf", "sdf") and "--format" not in options.given:
        logging.getLogger("pkm").warning("%s gets URDF without --format %s", options.out, suffix)
    robot = robot_of(options)
    payload = as_number(options.payload, "payload")
    if options.format == "mjcf" and (meshes := unsupported_meshes(robot.description)):
        logging.getLogger("pkm").warning(
            "left out: meshes that are neither STL nor OBJ (%s)", listed(meshes)
        )
    if options.format == "urdf":
        text = xml.to_text(_loaded(stock_urdf(robot.description), robot, payload))
    else:
        text = (to_mjcf if options.format == "mjcf" else to_sdf)(robot.solver.assembled, payload)
    if options.out:
        write_whole(Path(options.out), text)
    else:
        sys.stdout.buffer.write(text.encode())


def _loaded(root: Element, robot: Robot, payload: float) -> Element:
    """Fix a point mass to the tool."""
    if payload:
        name, taken = "payload", {element.get("name") for element in root}
        while {name, f"{name}_mount"} & taken:
            name += "_"
        edit.set_inertial(xml.add(root, "link", name=name), payload, np.zeros(3), np.zeros((3, 3)))
        edit.add_joint(root, f"{name}_mount", "fixed", robot.tool_frame, name, np.eye(4), None)
    return root


def _export_control(options: Namespace) -> None:
    from pkm_control.back_ends import BackEnd
    from pkm_control.ros2_control.configuration import ControlSetup

    if not options.out or not options.hardware:
        raise InputError("--format ros2_control needs --hardware, and a folder as --out")
    if options.hardware == "mock":
        refuse(options, ["--payload"], "on mock hardware, which has no dynamics")
    dynamics = dynamics_of(options)
    back_end = BackEnd.choose(options.hardware, dynamics.robot, options.drives)
    ControlSetup(dynamics, back_end, options.namespace).write(Path(options.out))
