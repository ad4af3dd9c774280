"""pkm ik and pkm fk."""

import json
import os
import sys
from argparse import Namespace
from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np

from pkm_core.arrays import Array, valid_rows
from pkm_core.errors import InputError, PkmError
from pkm_core.files import csv_text, write_whole
from pkm_core.quantities import measures, parse_quantity
from pkm_core.table import Heading, read_table
from pkm_kinematics import Robot
from pkm_planner.waypoints import pose_headings

from .common import robot_of
from .numbers import pose
from .words import split_numbers

MAX_ROWS = 200_000


class Units:
    """The user's units for lengths and angles, in which bare numbers are read and all written."""

    def __init__(self, words: Sequence[str]) -> None:
        self.names = {"m": "m", "rad": "rad"}
        chosen: dict[str, str] = {}
        for word in " ".join(words).replace(",", " ").split():
            si = next((si for si in self.names if measures(word, si)), None)
            if si is None:
                raise InputError(
                    f"--units takes a length and an angle, such as mm and deg; got {word!r:.40}"
                )
            if chosen.setdefault(si, word) != word:
                raise InputError(f"--units has both {chosen[si]} and {word}")
        self.names |= chosen

    def sizes(self, headings: Sequence[Heading]) -> Array:
        """Return what one of the user's units is in SI, for each column."""
        return np.array([parse_quantity(f"1 {self.names[h.unit]}", "", h.unit) for h in headings])

    def label(self, heading: Heading) -> str:
        """Name a column as a plan's CSV does, with its unit unless that is SI."""
        unit = self.names[heading.unit]
        return heading.name + f" ({unit})" * (unit != heading.unit)


def ik(options: Namespace) -> None:
    """Print the motor positions of a pose, or of each pose in a file."""
    robot, units = robot_of(options), Units(options.units)
    axes, motors = pose_headings(robot), _motor_headings(robot)
    rails = motors[len(motors) - len(robot.redundant_motors) :]

    def solve(u: Array) -> Array:
        return robot.inverse_kinematics(u, return_valid=True).value

    u, joints = _solved(options, units, axes, rails, solve, robot.inverse_kinematics)
    _write(options, units, robot, u[:, : len(axes)], joints)


def fk(options: Namespace) -> None:
    """Print the pose of some motor positions, or of each row of them in a file."""
    robot, units = robot_of(options), Units(options.units)
    guess = None
    if options.guess:
        pose(options.guess, robot.axes)
        guess = _sample([each.text for each in options.guess], units, pose_headings(robot))

    def solve(q: Array) -> Array:
        return robot.forward_kinematics(q, guess, return_valid=True).value

    def explain(q: Array) -> Array:
        return robot.forward_kinematics(q, guess)

    joints, poses = _solved(options, units, _motor_headings(robot), [], solve, explain)
    _write(options, units, robot, poses, joints)


def _motor_headings(robot: Robot) -> list[Heading]:
    joints = robot.description.joints
    return [
        Heading(f"{motor}_position", "m" if joints[motor].kind == "prismatic" else "rad", (motor,))
        for motor in robot.motors
    ]


def _file(options: Namespace) -> Path | None:
    (first, *rest), suffixes = options.values, (".csv", ".tsv", ".txt")
    return (
        Path(first)
        if not rest and (first.lower().endswith(suffixes) or os.path.isfile(first))
        else None
    )


def _sample(words: Sequence[str], units: Units, headings: Sequence[Heading]) -> Array:
    values = [
        parse_quantity(word, heading.name, units.names[heading.unit])
        for word, heading in zip(words, headings, strict=False)
    ]
    return np.asarray(values * units.sizes(headings[: len(values)]))


def _solved(
    options: Namespace,
    units: Units,
    required: list[Heading],
    optional: list[Heading],
    solve: Callable[[Array], Array],
    explain: Callable[[Array], Array],
) -> tuple[Array, Array]:
    """Read the input, and return it with its solutions. `explain` raises a failure's cause."""
    file = _file(options)
    if file is None:
        words = [
            word.rstrip(",;") for word in split_numbers(" ".join(options.values).strip("[]()"))
        ]
        given = _sample(words, units, required + optional)
        if len(words) not in (len(required), len(required + optional)):
            names = ", ".join(each.name.removesuffix("_position") for each in required)
            also = f", or {len(required + optional)} with the rails" * bool(optional)
            raise InputError(
                f"give a CSV file, or {len(required)} values ({names}){also}; got {len(words)}"
            )
        return given[None], explain(given)[None]
    table = read_table(file, required, "sample", MAX_ROWS, optional, units.names)
    results = solve(table.values)
    if len(failed := np.flatnonzero(~valid_rows(results))):
        try:
            explain(table.values[failed[0]])
        except PkmError as cause:
            others = f" ({len(failed)} of {len(results)} rows fail)" * (len(failed) > 1)
            raise type(cause)(f"{file}, line {table.lines[failed[0]]}: {cause}{others}") from None
    return table.values, results


def _write(options: Namespace, units: Units, robot: Robot, poses: Array, joints: Array) -> None:
    axes, motors = pose_headings(robot), _motor_headings(robot)
    # Twelve decimals hide the solver's last bits, so that zero is written as zero.
    poses, joints = (
        (v / units.sizes(h)).round(12) + 0.0 for v, h in ((poses, axes), (joints, motors))
    )
    table = csv_text([*map(units.label, axes + motors)], np.hstack([poses, joints]).tolist())
    single = _file(options) is None
    if options.csv:
        write_whole(Path(options.csv), table)
    if options.json:
        result = {
            "axes": robot.axes,
            "pose": (poses[0] if single else poses).tolist(),
            "motors": robot.motors,
            "joints": (joints[0] if single else joints).tolist(),
            "units": {"length": units.names["m"], "angle": units.names["rad"]},
        }
        print(json.dumps(result, indent=2, allow_nan=False))
    elif single:
        inverse = options.handler.endswith(":ik")
        names, values, headings = (
            (robot.motors, joints, motors) if inverse else (robot.axes, poses, axes)
        )
        width = max(map(len, names)) + 2
        for name, value, heading in zip(names, values[0].round(9) + 0.0, headings, strict=True):
            print(f"{name:{width}}{value:.7g} {units.names[heading.unit]}")
    elif options.csv:
        print(f"Wrote {len(poses)} rows to {options.csv}")
    else:
        sys.stdout.write(table)
