"""Sort a command line's words, so that their order does not matter. It imports nothing heavy."""

import os
import re
from argparse import Action, ArgumentParser, Namespace
from collections.abc import Sequence
from dataclasses import dataclass, field

from .parser import AXES, Unit, build_parser, commands_of, flags_of

_NO_BREAK = "[\u00a0\u2007\u2009\u202f]"
_TASK = re.compile(r".+\.(ya?ml|csv|tsv|txt)", re.IGNORECASE)
_MODEL = re.compile(r".+\.(urdf|xacro|xml|mjcf|sdf)", re.IGNORECASE)
_NUMBER = re.compile(r"\s*[-+\u2212\u2013]?[.,]?\d[\d.,]*(e[-+]?\d+)?\s*", re.IGNORECASE)
# Only to tell a unit from a robot's name. Their sizes are in pkm_kinematics.quantities.
_UNIT = re.compile(
    r"([mcuµμ]?m|in|inch|ft|k?g|lbs?|[muµμ]?s|sec|min|m?rad|deg|degrees?|°|rev|%|N\s?m?)(/s\S*)?,?",
    re.IGNORECASE,
)


@dataclass
class _Flag:
    name: str
    action: Action
    values: list[str] = field(default_factory=list)

    @property
    def numeric(self) -> bool:
        return isinstance(self.action.type, Unit)

    def takes(self, word: str) -> bool:
        """Whether `word` is its next value."""
        if self.name == "--units" and self.values:
            return not _NUMBER.match(word) and bool(_UNIT.fullmatch(word))
        if self.action.nargs == "?":
            return not self.values and word.lower().endswith((".yaml", ".yml"))
        if self.action.nargs == "+":
            return not (self.values and _names_file(word))
        return len(self.values) < (1 if self.action.nargs is None else int(self.action.nargs))


def parse_words(words: Sequence[str]) -> Namespace:
    """Parse a command line, or exit with its fault.

    Beside the flags, `xacro` holds the name:=value words, and `given` the flags that were typed.
    """
    parser = build_parser()
    words = [part for word in words for part in _split_no_break_spaces(word)]
    name = next((word for word in words if word in commands_of(parser)), None)
    if name is None:
        return parser.parse_args(words)  # which prints the help or the fault, and exits
    words.remove(name)
    command, xacro = commands_of(parser)[name], dict[str, str]()
    for word in [word for word in words if re.match(r"\w+:=", word)]:
        key, value = word.split(":=", 1)
        if not command.get_default("takes_xacro"):
            command.error(f"{word} has no effect here")
        if xacro.setdefault(key, value) != value:
            command.error(f"{key} is given twice")
        words.remove(word)

    flags, operands = _grouped(command, words)
    if command.get_default("takes_robot"):
        if all(_TASK.fullmatch(word) for word in operands):
            operands[:0] = _robot_among(flags)
        if len(operands) == 2 and _TASK.fullmatch(operands[0]) and not _TASK.fullmatch(operands[1]):
            operands.reverse()
    _refuse_repeats(command, flags)
    ordered = [word for flag in flags for word in _to_arguments(flag)]
    options = command.parse_args(ordered + ["--", *operands] * bool(operands))
    options.xacro, options.given = xacro, {flag.name for flag in flags}
    if options.given >= {"--port", "--no-viewer"} and options.port.text != "0":
        command.error("--port is the browser view's, and has no effect with --no-viewer")
    return options


def _split_no_break_spaces(word: str) -> list[str]:
    """A shell takes words that were pasted with no-break spaces between them for one."""
    glued = re.search(rf"^--[\w-]+{_NO_BREAK}|{_NO_BREAK}(--\w|\w+:=)", word)
    if glued and not os.path.exists(word):
        return [part for part in re.split(_NO_BREAK, word) if part]
    return (
        [re.sub(f"^{_NO_BREAK}+|{_NO_BREAK}+$", "", word)] if word.strip() else [word] * (not word)
    )


def _grouped(command: ArgumentParser, words: list[str]) -> tuple[list[_Flag], list[str]]:
    """Give each flag its values. The other words are the operands: robots and files."""
    known, flags, operands = flags_of(command), list[_Flag](), list[str]()
    current: _Flag | None = None
    for index, word in enumerate(words):
        name, equals, value = word.partition("=")
        if word == "--":
            return flags, operands + words[index + 1 :]
        if name in known:
            flags.append(current := _Flag(name, known[name], [value] * bool(equals)))
        elif re.match(r"--|-[^\W\d]", word) and " " not in word:
            if current and current.numeric and word[1] != "-" and current.takes(word):
                current.values.append(word)  # such as -inf, which is refused by name later
            else:
                command.error(f"unknown flag {name}")
        elif current and current.numeric and current.values and _is_unit_of(word, current.values):
            current.values[-1] += f" {word}"
        elif current and current.takes(word):
            several = current.numeric and current.action.nargs is not None
            current.values += split_numbers(word) if several else [word]
        else:
            current = None
            operands.append(word)
    return flags, operands


def _is_unit_of(word: str, values: list[str]) -> bool:
    return bool(_UNIT.fullmatch(word) and _NUMBER.fullmatch(values[-1])) and not os.path.isfile(
        word
    )


def split_numbers(word: str) -> list[str]:
    """Split numbers that came as one word, keeping each with its unit."""
    values: list[str] = []
    for part in word.split():
        if values and _is_unit_of(part, values):
            values[-1] += f" {part}"
        else:
            values.append(part)
    return values


def _names_file(word: str) -> bool:
    if _TASK.fullmatch(word) or _MODEL.fullmatch(word):
        return True
    return bool(re.search(r"[./]", word)) and not _NUMBER.fullmatch(word) and os.path.isfile(word)


def _robot_among(flags: list[_Flag]) -> list[str]:
    """Take the robot's name back from the end of a flag that has many values."""
    lists = [flag for flag in flags if flag.action.nargs == "+" and len(flag.values) > 1]
    lists = [flag for flag in lists if flag.name != "--units"]
    # Any word could be a motor's name, so the other flags come first.
    for flag in sorted(lists, key=lambda flag: flag.name == "--motors"):
        last = flag.values[-1]
        number = _NUMBER.match(last) if flag.numeric else None
        is_value = number and (number.end() == len(last) or _UNIT.fullmatch(last[number.end() :]))
        if not is_value and last not in AXES:
            return [flag.values.pop()]
    return []


def _refuse_repeats(command: ArgumentParser, flags: list[_Flag]) -> None:
    """The earlier of two values would have no effect."""
    first: dict[str, list[str]] = {}
    for flag in flags:
        collects = isinstance(flag.action.default, list)
        if not collects and first.setdefault(flag.name, flag.values) != flag.values:
            command.error(f"{flag.name} is given twice")


def _to_arguments(flag: _Flag) -> list[str]:
    if len(flag.values) == 1 and flag.action.nargs in (None, 0):
        return [f"{flag.name}={flag.values[0]}"]
    # With a space before it, argparse takes no negative number for a flag.
    return [flag.name, *(f" {value}" if flag.numeric else value for value in flag.values)]
