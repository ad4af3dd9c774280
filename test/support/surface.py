"""List the public surface, one fact a line. To record additions:

cd test && ../.venv/bin/python -m support.surface > stored/surface.txt
"""

import dataclasses
import importlib
import inspect

from pkm_bringup.cli.parser import build_parser

from .robots import ROOT

PACKAGES = (
    "pkm_kinematics",
    "pkm_dynamics",
    "pkm_planner",
    "pkm_control",
    "pkm_calibration",
    "pkm_design",
    "pkm_bringup",
)
BUILT_BY_PKM = ("Plan", "Report", "Robot", "Calibration", "Identification")


def _parameters(name, function):
    required = []
    for place, each in enumerate(inspect.signature(function).parameters.values()):
        if each.name.startswith("_") or each.name in ("self", "cls"):
            continue
        default = "" if each.default is each.empty else f"={each.default!r}"
        position = f"{place}: " if each.kind < each.VAR_POSITIONAL else ""
        yield f"{name}({position}{each.name}{default})"
        if not default and each.kind not in (each.VAR_POSITIONAL, each.VAR_KEYWORD):
            required.append(each.name)
    yield f"{name} requires ({', '.join(required)})"


def _library(name, thing):
    if inspect.isfunction(thing) or inspect.ismethod(thing):
        yield from _parameters(name, thing)
        return
    yield name
    if not inspect.isclass(thing):
        return
    fields = [f.name for f in dataclasses.fields(thing)] if dataclasses.is_dataclass(thing) else []
    ours = [base for base in thing.__mro__ if base.__module__.startswith("pkm_")]
    for member in {*fields, *(key for base in ours for key in vars(base))}:
        if not member.startswith("_"):
            yield from _library(f"{name}.{member}", getattr(thing, member, None))
    if thing.__name__ not in BUILT_BY_PKM and inspect.isfunction(thing.__init__):
        yield from _parameters(name, thing.__init__)


def surface():
    for package in map(importlib.import_module, PACKAGES):
        for name in package.__all__:
            yield from _library(f"{package.__name__}.{name}", getattr(package, name))
    for command, parser in build_parser()._subparsers._group_actions[0].choices.items():
        for action in parser._actions[1:]:
            for choice in action.choices or [""]:
                flag = (action.option_strings or [action.dest])[0]
                yield f"pkm {command} {flag} {choice}".strip()
    # A message's type hash covers all of its fields, so even an addition breaks its clients.
    for file in ROOT.glob("pkm_interfaces/*/*.*"):
        stripped = (
            " ".join(line.partition("#")[0].split()) for line in file.read_text().splitlines()
        )
        lines = [line for line in stripped if line]
        yield f"{file.name}: {'; '.join(line for line in lines if '=' not in line)}"
        yield from (f"{file.name}: {line}" for line in lines if "=" in line)


if __name__ == "__main__":
    print(*sorted(set(surface())), sep="\n")
