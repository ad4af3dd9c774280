"""pkm check --write-side."""

from argparse import Namespace
from collections.abc import Mapping
from pathlib import Path

import yaml

from pkm_core.errors import InputError
from pkm_core.files import read_text, write_whole
from pkm_description.formats.side_file import default_path, merged, read_side_file
from pkm_description.read import built_in_robots, resolve
from pkm_kinematics import Diagnosis

from .common import description_options


def write_side(options: Namespace, diagnosis: Diagnosis) -> Path:
    """Save the flags and the guesses. A file that is there keeps its text, and is added to."""
    built_in = options.robot.lower() in built_in_robots()
    if built_in and not options.write_side:
        raise InputError("a built-in robot has no side file of its own; use --write-side FILE.yaml")
    beside = default_path(resolve(options.robot))
    path = Path(options.write_side or options.side or beside)
    given = read_side_file(beside) if beside.exists() else {}
    given = merged(given, description_options(options)["side"])
    wanted = diagnosis.guesses | given

    text, present = "version: 1\n", {"version": "1"}
    if path.exists():
        text, present = read_text(path).rstrip("\n") + "\n", read_side_file(path)
    for key in given.keys() & present.keys() - {"version"}:
        if _as_read(given[key]) != present[key]:
            raise InputError(f"{path} has another `{key}`; edit it there, or name a new file")
    added = {key: value for key, value in wanted.items() if key not in present}
    for key, value in added.items():
        text += "# A guess.\n" * (key not in given) + _dump({key: value})
    if "motors" not in present | added and not diagnosis.problems:
        text += _ratings_template(diagnosis, text)
    try:
        intact = yaml.load(text, yaml.BaseLoader).keys() == {*present, *added}
    except yaml.YAMLError:
        intact = False
    if not intact:
        raise InputError(f"nothing can be added to {path} as it is laid out; name a new file")
    write_whole(path, text)
    return path


def _dump(content: Mapping[str, object]) -> str:
    flat = not any(isinstance(value, list | dict) for value in content.values())
    style = False if flat else None
    return yaml.safe_dump(
        dict(content), default_flow_style=style, sort_keys=False, allow_unicode=True
    )


def _as_read(value: object) -> object:
    """Return a value as a side file gives it back, with every scalar as text."""
    return yaml.load(yaml.safe_dump(value), yaml.BaseLoader)


def _ratings_template(diagnosis: Diagnosis, text: str) -> str:
    """Offer lines for limits that are placeholders or missing, since no guess is safe for those."""
    if "# motors:" in text or not any("under `motors`" in note for note in diagnosis.warnings):
        return ""
    blank = {motor: {"effort": "EFFORT", "velocity": "SPEED"} for motor in diagnosis.motors}
    lines = _dump({"motors": blank}).splitlines()
    return "# Fill in the motors' real limits:\n" + "".join(f"# {line}\n" for line in lines)
