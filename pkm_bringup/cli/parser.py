"""The command line's grammar. It imports nothing heavy."""

import argparse
from dataclasses import dataclass
from typing import Any, NoReturn

AXES = ("x", "y", "z", "roll", "pitch", "yaw")

_HARDWARE = (
    "sim, mock, topic, gazebo, canopen, ethercat, description, module:Class of a drive, or "
    "shared_memory with an optional :canopen or :module:Class"
)
_ROBOT = "a built-in name such as r4, delta3, stewart or 3prrr, or a URDF, xacro, MJCF or SDF file"
_MEASURES = ("absolute", "non_regenerative", "copper_loss")


_NUMBERS = "Numbers are in SI units unless they carry their own, as 250mm and 30deg do."


@dataclass(frozen=True)
class Unit:
    """The `type` of a numeric flag. Reading its text needs the libraries, so that comes later."""

    name: str
    symbol: str | None
    """The SI unit: empty for a pure number, and None for a pose."""
    whole: bool = False
    alternatives: tuple[str, ...] = ()

    def __call__(self, text: str) -> "Typed":
        # A list copied from a program has a comma after each value.
        return Typed(text.strip().rstrip(",;") if self.symbol is None else text.strip(), self)


@dataclass(frozen=True)
class Typed:
    """A number as it was typed."""

    text: str
    unit: Unit


class _Parser(argparse.ArgumentParser):
    def __init__(self, **options: Any) -> None:
        super().__init__(allow_abbrev=False, **options)

    def error(self, message: str) -> NoReturn:
        self.exit(2, f"{self.prog}: {message}; see {self.prog} --help\n")


def commands_of(parser: argparse.ArgumentParser) -> dict[str, argparse.ArgumentParser]:
    """Return each command's own parser."""
    (commands,) = (a for a in parser._actions if isinstance(a, argparse._SubParsersAction))
    return dict(commands.choices)


def flags_of(command: argparse.ArgumentParser) -> dict[str, argparse.Action]:
    """Return a command's flags by name."""
    return {name: action for action in command._actions for name in action.option_strings}


def build_parser() -> argparse.ArgumentParser:
    """Each command's `handler` is module:function in this package.

    One that sets `needs_numba` to False loads a built-in closed form without Numba, sooner.
    """
    parser = _Parser(prog="pkm", description="Model, plan, design and drive parallel robots.")
    commands = parser.add_subparsers(required=True, metavar="COMMAND", parser_class=_Parser)

    def command(
        name: str, module: str, about: str, robot: bool = True, json: bool = True
    ) -> argparse.ArgumentParser:
        epilog = f"Words like name:=value are passed to xacro. {_NUMBERS}" if robot else None
        sub = commands.add_parser(
            name, help=about, description=about[0].upper() + about[1:] + ".", epilog=epilog
        )
        sub.set_defaults(
            handler=f"{module}:{name}", needs_numba=True, takes_robot=robot, takes_xacro=robot
        )
        if robot:
            _add_robot(sub)
        if json:
            sub.add_argument("--json", action="store_true", help="print the result as JSON")
        return sub

    _add_up(command("up", "running", "start the nodes, the plant and the browser view", json=False))
    run = command("run", "running", "run a task file on a running robot", robot=False)
    run.add_argument("task", metavar="TASK")
    run.add_argument("--namespace", default="")
    _add_number(run, "--override", "", metavar="SHARE", help="of the planned speed, up to 1")
    _add_simulate(
        command("simulate", "running", "run the demonstration move headless, without ROS")
    )
    for name, about in (
        ("enable", "switch a running robot's motors on"),
        ("reset", "clear a running robot's fault"),
        ("home", "home a running robot's encoders"),
    ):
        service = command(name, "operating", about, robot=False, json=False)
        service.add_argument("--namespace", default="")
        if name == "enable":
            service.add_argument("--off", action="store_true", help="brake, and switch them off")
    _add_calibrate(command("calibrate", "commissioning", "fit the geometry to measurements"))
    _add_identify(command("identify", "commissioning", "fit masses, friction, delay and lag"))
    check = command("check", "describing", "load, assemble and diagnose a description")
    check.add_argument(
        "--write-side",
        nargs="?",
        const="",
        metavar="FILE.yaml",
        help="save the guesses and these flags as a side file (default: NAME.pkm.yaml beside it)",
    )
    _add_samples(command("ik", "solving", "find the motor positions of a pose"), "POSE")
    forward = command("fk", "solving", "find the pose of some motor positions")
    _add_samples(forward, "JOINTS")
    _add_number(
        forward, "--guess", None, nargs="+", metavar="VALUE", help="take the mode nearest this pose"
    )
    _add_export(command("export", "describing", "print the model in another format", json=False))
    _add_plan(command("plan", "planning", "plan a move or a task, and report on it"))
    _add_analyze(command("analyze", "designing", "map what a robot can do, as an HTML report"))
    compare = command("compare", "designing", "put robots side by side on one task", robot=False)
    compare.add_argument(
        "robots",
        nargs="+",
        metavar="ROBOT",
        help=f"{_ROBOT}; ROBOT,name=value sets xacro arguments",
    )
    compare.set_defaults(takes_xacro=True)
    _add_comparison(compare)
    _add_checks(compare)
    _add_optimize(command("optimize", "designing", "search for the best geometry for a task"))
    study = command("study", "designing", "reproduce one of the five papers", robot=False)
    study.add_argument("name", choices=("corbel", "corves", "krut", "ruiz", "santos"))
    _add_out(study)
    return parser


def _add_number(
    parser: argparse._ActionsContainer,
    flag: str,
    symbol: str | None,
    whole: bool = False,
    **options: Any,
) -> None:
    parser.add_argument(flag, type=Unit(flag, symbol, whole), **options)


def _add_robot(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("robot", metavar="ROBOT", help=_ROBOT)
    group = parser.add_argument_group("what the description lacks")
    group.add_argument(
        "--side", metavar="FILE", help="the side file (default: NAME.pkm.yaml beside it)"
    )
    group.add_argument("--motors", nargs="+", metavar="JOINT")
    group.add_argument("--tool", metavar="LINK")
    group.add_argument("--axes", nargs="+", metavar="AXIS", help="of x y z roll pitch yaw")
    _add_number(group, "--home", None, nargs="+", metavar="VALUE")
    group.add_argument(
        "--orientation",
        choices=("relative", "absolute"),
        help="count angles from the tool's orientation at joint zero (default), or from the base's",
    )
    group.add_argument(
        "--loop",
        nargs=3,
        action="append",
        default=[],
        metavar=("TYPE", "PARENT", "CHILD"),
        help="join two links' origins",
    )
    _add_checks(parser)


def _add_checks(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--skip-checks",
        nargs="+",
        action="extend",
        metavar="CHECK",
        help="switch checks off by name, such as rod_force or torque_speed",
    )


def _add_samples(parser: argparse.ArgumentParser, name: str) -> None:
    parser.add_argument("values", nargs="+", metavar=name, help="numbers, or a CSV file of them")
    parser.add_argument(
        "--units",
        nargs="+",
        default=(),
        metavar="UNIT",
        help="of the results and of bare numbers, such as mm deg (default: m rad)",
    )
    parser.add_argument("--csv", metavar="FILE", help="write the poses and the motor positions")


def _add_scene(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--scene", default="", metavar="FILE", help="obstacles, and objects held at the tool"
    )


def _add_payload(parser: argparse.ArgumentParser) -> None:
    _add_number(parser, "--payload", "kg", default=0.0, metavar="KG", help="the mass at the tool")


def _add_model(parser: argparse.ArgumentParser) -> None:
    _add_scene(parser)
    _add_payload(parser)
    parser.add_argument("--model", choices=("full", "lumped"), default="full")
    parser.add_argument("--no-gravity", dest="gravity", action="store_false")


def _add_hardware(parser: argparse.ArgumentParser, default: str | None) -> None:
    parser.add_argument("--hardware", default=default, help=_HARDWARE)
    parser.add_argument("--drives", default="", metavar="FILE", help="for canopen and ethercat")
    parser.add_argument("--namespace", default="")


def _add_plant(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--plant", default="", metavar="FILE", help="how the simulated robot differs from its model"
    )


def _add_out(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--out", metavar="DIR", help="the folder for the report and its data")


def _add_up(parser: argparse.ArgumentParser) -> None:
    parser.set_defaults(needs_numba=False)  # it only checks the robot; the nodes do the work
    _add_scene(parser)
    _add_payload(parser)
    _add_hardware(parser, "sim")
    _add_plant(parser)
    parser.add_argument("--learn", action="store_true", help="improve moves that repeat")
    _add_number(parser, "--speed", "", default=0.0, help="the share of full speed, up to 1")
    parser.add_argument("--demo", action="store_true", help="repeat the demonstration move")
    parser.add_argument("--cell", action="store_true", help="pick parts from a simulated belt")
    parser.add_argument("--no-viewer", dest="viewer", action="store_false")
    _add_number(
        parser, "--port", "", whole=True, default=8080, help="the browser view's port, on loopback"
    )
    parser.add_argument("--rviz", action="store_true")
    parser.add_argument(
        "--rviz-config", default="", metavar="FILE", help="the file that RViz opens and saves to"
    )
    parser.add_argument("--discovery", choices=("localhost", "subnet"), default="localhost")
    parser.add_argument(
        "--peers", default="", metavar="ADDRESSES", help="other hosts to connect to"
    )


def _add_simulate(parser: argparse.ArgumentParser) -> None:
    _add_scene(parser)
    _add_payload(parser)
    parser.add_argument("--task", metavar="FILE", help="run this task instead")
    _add_plant(parser)
    _add_number(
        parser,
        "--learn",
        "",
        whole=True,
        default=0,
        metavar="COUNT",
        help="repeat the move this often, learning, and report the last",
    )
    _add_number(
        parser,
        "--mass-error",
        "",
        default=0.0,
        metavar="SHARE",
        help="make the plant this much heavier than the model",
    )
    _add_number(
        parser, "--encoder-bits", "", whole=True, metavar="BITS", help="quantise the encoders"
    )


def _add_fitted(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--out", required=True, metavar="FILE", help="the new description")
    parser.add_argument("--plot", metavar="FILE", help="as PNG, SVG or PDF (default: beside it)")
    _add_plant(parser)
    _add_scene(parser)


def _add_calibrate(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "measured", nargs="*", metavar="MEASURED.csv", help="MOTOR_position, and what was measured"
    )
    _add_fitted(parser)
    about = "instead, write so many poses to measure at; with --plant, measure them on it"
    _add_number(parser, "--suggest", "", whole=True, metavar="COUNT", help=about)
    parser.add_argument("--frame", action="store_true", help="fit the instrument's frame too")
    parser.add_argument("--marker", action="store_true", help="fit the marker's offset too")
    about = "fit only these dimensions, such as 'motor_* zero'"
    parser.add_argument("--fit", nargs="+", default=(), metavar="NAME", help=about)
    _add_number(parser, "--noise", "m", help="of a measured length (default: estimated)")
    _add_number(
        parser, "--tolerance", "m", help="how wrong a dimension may be (default: 2.5%% of a limb)"
    )
    about = "of bare numbers, such as mm deg (default: m rad)"
    parser.add_argument("--units", nargs="+", default=(), metavar="UNIT", help=about)


def _add_identify(parser: argparse.ArgumentParser) -> None:
    about = "time, MOTOR_position and MOTOR_effort as commanded, a row a cycle"
    parser.add_argument("log", nargs="?", metavar="LOG.csv", help=about)
    _add_fitted(parser)
    parser.add_argument("--live", action="store_true", help="move the running robot")
    parser.add_argument("--namespace", default="")
    parser.add_argument("--save-log", default="", metavar="FILE", help="write the log as CSV")
    _add_payload(parser)


def _add_export(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--format", choices=("urdf", "mjcf", "sdf", "ros2_control"), default="urdf")
    parser.add_argument(
        "--out", metavar="PATH", help="a file to write, or for ros2_control a folder"
    )
    _add_payload(parser)
    _add_hardware(parser, None)


def _add_plan(parser: argparse.ArgumentParser) -> None:
    _add_model(parser)
    parser.add_argument(
        "task",
        nargs="?",
        metavar="FILE",
        help="a YAML task or CSV waypoints (default: the demonstration move)",
    )
    _add_number(parser, "--start", None, nargs="+", metavar="VALUE", help="default: home")
    _add_number(parser, "--goal", None, nargs="+", metavar="VALUE")
    arch = Unit("--height", "m", alternatives=("rad",))
    parser.add_argument("--height", type=arch, default=0.0, help="arch over to the goal, m")
    _add_number(parser, "--blend", "m", help="round the corners of a file's paths or an arch, m")
    _add_number(parser, "--duration", "s")
    parser.add_argument(
        "--acceleration", type=Unit("--acceleration", "m/s^2", alternatives=("rad/s^2",))
    )
    for share in ("--effort-scale", "--speed-scale", "--min-margin"):
        _add_number(parser, share, "")
    parser.add_argument(
        "--max-effort-rate", type=Unit("--max-effort-rate", "N m/s", alternatives=("N/s",))
    )
    parser.add_argument("--profile", choices=("quintic", "cycloidal", "optimal", "smooth"))
    parser.add_argument(
        "--distribution", choices=("within_limits", "min_norm", "weighted", "min_peak")
    )
    parser.add_argument("--planner", choices=("auto", "still", "zeta", "look_ahead"))
    parser.add_argument("--objective", choices=("margin", "effort", "energy"))
    parser.add_argument(
        "--repeat",
        action="store_true",
        default=None,
        help="plan a cycle to the rate that the motors' continuous torque sustains",
    )
    parser.add_argument(
        "--force", action="store_true", default=None, help="plan despite singularities and limits"
    )
    parser.add_argument(
        "--avoid", action="store_true", default=None, help="go round whatever blocks the path"
    )
    parser.add_argument(
        "--delta", action="store_true", help="park the rails where the energy is least"
    )
    _add_number(
        parser,
        "--angles",
        "rad",
        nargs=2,
        metavar=("LOW", "HIGH"),
        help="with --delta, choose the yaw too",
    )
    parser.add_argument("--measure", choices=_MEASURES, default="absolute", help="of energy")
    parser.add_argument("--csv", metavar="FILE", help="write the samples")
    _add_number(parser, "--period", "s", help="their spacing, s")
    parser.add_argument("--plot", metavar="FILE", help="draw the plots, as PNG, SVG or PDF")


def _add_region(parser: argparse.ArgumentParser) -> None:
    about = "of the required workspace: m, or rad if the robot only turns"
    for flag in ("--radius", "--height"):
        parser.add_argument(flag, type=Unit(flag, "m", alternatives=("rad",)), help=about)
    _add_model(parser)
    _add_out(parser)


def _add_analyze(parser: argparse.ArgumentParser) -> None:
    _add_region(parser)
    _add_number(parser, "--resolution", "", whole=True, help="the maps' cells along each side")


def _add_comparison(parser: argparse.ArgumentParser) -> None:
    _add_region(parser)
    parser.add_argument(
        "--task", metavar="FILE", help="a YAML task (default: the demonstration move)"
    )


def _add_optimize(parser: argparse.ArgumentParser) -> None:
    _add_comparison(parser)
    parser.add_argument(
        "--goal", choices=("peak_effort", "conditioning", "force", "energy"), default="peak_effort"
    )
    _add_number(parser, "--direction", "", nargs="+", metavar="VALUE", help="of the force")
    parser.add_argument(
        "--vary",
        action="append",
        default=[],
        required=True,
        metavar="NAME=LOW:HIGH[:COUNT]",
        help="a xacro argument to search; working_height also moves the task and the workspace",
    )
    parser.add_argument(
        "--set",
        action="append",
        default=[],
        metavar="NAME=FORMULA",
        help="an argument that follows the others, such as forearm_mass=0.5*forearm_length-0.15",
    )
    parser.add_argument(
        "--method",
        choices=("grid", "continuous"),
        help="default: grid if a range has a COUNT, and otherwise continuous",
    )
    parser.add_argument(
        "--ignore-limits",
        action="store_true",
        help="accept candidates that need more effort or speed than the motors have, to size them",
    )
