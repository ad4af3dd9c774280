"""pkm check and pkm export."""

import dataclasses
import logging
import sys
from argparse import Namespace
from pathlib import Path

import pkm_kinematics
from pkm_dynamics import Dynamics
from pkm_kinematics import InputError, LimitError, PkmError
from pkm_kinematics.arrays import as_number
from pkm_kinematics.description.xml import to_text
from pkm_kinematics.files import write_whole

from .common import description_options, dynamics_of, report, robot_of


def check(options: Namespace) -> int:
    """Print a diagnosis. The exit code is 1 if the robot cannot be used as it is."""
    diagnosis = pkm_kinematics.check(options.robot, **description_options(options))
    if not diagnosis.problems:
        diagnosis.warnings += _weight_warnings(options)
    result = dataclasses.asdict(diagnosis)
    if not options.json:
        del result["problems"], result["warnings"]
        result["loop_formats"] = ", ".join(diagnosis.loop_formats) or None
    report(options, result, {"closure_error": "m"})
    if not options.json:
        for warning in diagnosis.warnings:
            print(f"note: {warning}")
    for problem in diagnosis.problems:
        print(f"pkm: {diagnosis.name}: {problem}", file=sys.stderr)
    return int(bool(diagnosis.problems))


def _weight_warnings(options: Namespace) -> list[str]:
    """Exporters write placeholder limits, which are often too weak to hold the robot up."""
    logging.getLogger("pkm").disabled = True  # the diagnosis has loading's warnings already
    try:
        robot = robot_of(options)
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
    from ..export.gazebo import to_sdf
    from ..export.mjcf import to_mjcf
    from ..export.urdf import stock_urdf

    if options.format == "ros2_control":
        _export_control(options)
        return
    if options.hardware or options.drives:
        raise InputError("--hardware and --drives go with --format ros2_control")
    robot = robot_of(options)
    payload = as_number(options.payload, "payload")
    if options.format == "urdf":
        text = to_text(stock_urdf(robot))
    else:
        text = (to_mjcf if options.format == "mjcf" else to_sdf)(robot, payload)
    if options.out:
        write_whole(Path(options.out), text)
    else:
        sys.stdout.buffer.write(text.encode())


def _export_control(options: Namespace) -> None:
    from ..export.ros2_control import ControlSetup
    from ..hardware.back_ends import BackEnd

    if not options.out or not options.hardware:
        raise InputError("--format ros2_control needs --hardware, and a folder as --out")
    dynamics = dynamics_of(options)
    back_end = BackEnd.choose(options.hardware, dynamics.robot, options.drives)
    ControlSetup(dynamics, back_end, options.namespace).write(Path(options.out))
