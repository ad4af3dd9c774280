"""Read text as people save it, write files whole, and find the data that ships with the suite."""

import codecs
import csv
import io
import os
import re
from collections.abc import Hashable, Iterable, Sequence
from functools import cache
from pathlib import Path
from typing import Any

import yaml

from .errors import DescriptionError, InputError, PkmError, unknown

MAX_FILE_BYTES = 16 * 2**20
MAX_YAML_BYTES = 2**20

_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)

# Pasted no-break spaces, where YAML needs plain ones. Inside a name or a number they stay.
_UNICODE_SPACE = re.compile("[\u00a0\u2000-\u200a\u202f\u3000]")
_YAML_LAYOUT = re.compile(
    r"^(?:[^\S\n]|-)+|[:,\[{][^\S\n]+|(?<!\s)[^\S\n]+(?=[#:,\]}]|$)", re.MULTILINE
)
COMMA_HINT = "; inside [ ] and { } a comma sets values apart, so write decimals with a point"


def read_text(
    path: Path, error: type[PkmError] = DescriptionError, limit: int = MAX_FILE_BYTES
) -> str:
    """Decode a file by its byte-order mark, else as UTF-8, else as declared or as Windows-1252."""
    try:
        if path.exists() and not path.is_file():
            raise error(f"{path} is not a file")
        with path.open("rb") as file:
            data = file.read(limit + 1)
    except (OSError, ValueError) as cause:
        raise error(f"cannot read {path}: {getattr(cause, 'strerror', cause)}") from None
    if len(data) > limit:
        raise error(f"{path} is larger than the limit of {limit // 2**20} MiB")
    for encoding in _encodings(data):
        try:
            return re.sub(r"\r\n?", "\n", data.decode(encoding)).lstrip("\ufeff")
        except (UnicodeError, LookupError):
            continue
    raise error(f"{path} is not text in the encoding that it announces")


def _encodings(data: bytes) -> list[str]:
    for mark, encoding in _BYTE_ORDER_MARKS:
        if data.startswith(mark):
            return [encoding]
    if b"\0" in data[:2]:
        return ["utf-16-be" if data[0] == 0 else "utf-16-le"]
    declared = re.match(rb"""\s*<\?xml[^>]*encoding\s*=\s*["']([\w.-]+)""", data)
    return ["utf-8", *([declared[1].decode()] if declared else []), "cp1252", "latin-1"]


class _Loader(yaml.BaseLoader):
    """Leaves every scalar as text, so that `no` stays a name and `1e-3` can be a number."""

    def construct_mapping(self, node: yaml.MappingNode, deep: bool = False) -> dict[Hashable, Any]:
        seen = set()
        for key, _ in node.value:
            if isinstance(key.value, str) and key.value in seen:
                raise yaml.MarkedYAMLError(
                    problem=f"{key.value!r} is given twice", problem_mark=key.start_mark
                )
            seen.add(str(key.value))
        return super().construct_mapping(node, deep)


def read_yaml(path: Path, error: type[PkmError] = DescriptionError) -> dict[str, Any]:
    """Read a YAML mapping whose scalars are all strings."""
    text = read_text(path, error, MAX_YAML_BYTES)
    text = _YAML_LAYOUT.sub(lambda layout: _UNICODE_SPACE.sub(" ", layout[0]), text)
    try:
        content = yaml.load(text, _Loader)
    except yaml.MarkedYAMLError as cause:
        line = f", line {cause.problem_mark.line + 1}" if cause.problem_mark else ""
        raise error(f"{path}{line}: {cause.problem}") from None
    except yaml.reader.ReaderError:
        raise error(
            f"{path} has control characters, or a rare encoding; save it as UTF-8"
        ) from None
    except (yaml.YAMLError, RecursionError, ValueError, OverflowError) as cause:
        raise error(f"{path} is not YAML: {str(cause).splitlines()[0]}") from None
    if not isinstance(content, dict):
        raise error(f"{path} must hold `key: value` lines")
    return content


def known_keys(
    content: object, what: str, keys: tuple[str, ...], error: type[PkmError]
) -> dict[str, Any]:
    """Return a mapping after checking that it has no key that would be ignored."""
    if not isinstance(content, dict):
        raise error(f"{what} must be a mapping with keys from {', '.join(keys)}")
    for key in content:
        if key not in keys:
            hint = COMMA_HINT * (str(key)[:1].isdigit() and content[key] == "")
            raise error(f"{what}: {unknown('key', key, keys)}{hint}")
    return content


def comma_hint(values: Sequence[object], count: int) -> str:
    """Explain a list that is too long, if it looks as though YAML split it at decimal commas."""
    split = any(re.match(r"\d+(?![\d.])", str(value)) for value in values[1:])
    return COMMA_HINT * (len(values) > count and split)


def write_whole(path: Path, content: str | bytes) -> None:
    """Write a file so that it is either complete or untouched."""
    partial = path.with_name(f".{path.name}.{os.getpid()}.part") if path.name else path
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            partial.write_bytes(content.encode() if isinstance(content, str) else content)
            partial.replace(path)
        finally:
            partial.unlink(missing_ok=True)
    except OSError as cause:
        raise InputError(f"cannot write {path}: {cause.strerror}") from None


def write_csv(path: Path, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Write a table whole."""
    write_whole(path, csv_text(header, rows))


def csv_text(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    """Format a table. NaN becomes an empty cell, and text can never run as a formula."""

    def cell(value: object) -> object:
        if isinstance(value, str):
            return "'" + value if value.lstrip().startswith(("=", "+", "-", "@")) else value
        return value if value == value else ""

    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(map(cell, row) for row in [header, *rows])
    return text.getvalue()


@cache
def share_directory() -> Path:
    """Find the folder that holds urdf/ and config/, in a checkout or in an install."""
    package = Path(__file__).resolve().parent
    for folder in (package.parent, *(up / "share" / "pkm_bringup" for up in package.parents)):
        if (folder / "urdf" / "r4.urdf.xacro").exists():
            return folder
    raise DescriptionError(f"the built-in descriptions are not installed near {package}")
