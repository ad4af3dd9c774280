"""Xacro: read a file, with or without macros, into an XML tree, within limits on size and depth."""

import contextlib
import io
import os
import re
import threading
from collections.abc import Iterator
from pathlib import Path
from xml.dom import minidom
from xml.etree import ElementTree
from xml.parsers.expat import ExpatError

import xacro
from xacro import substitution_args

from pkm_core.errors import DescriptionError, unknown
from pkm_core.files import MAX_FILE_BYTES, read_text

from ..arguments import Arguments

MAX_MACRO_DEPTH = 64
MAX_MACRO_CALLS = 10_000
MAX_ELEMENT_DEPTH = 64
MAX_INCLUDES = 200

_FORMATS = ("robot", "mujoco", "sdf")
_COMMENT = re.compile(r"(<!\[CDATA\[.*?(?:]]>|\Z))|<!--.*?(?:-->|\Z)", re.DOTALL)

# What $(find name) expands to. It is absolute, so xacro leaves it alone until we resolve it.
_PACKAGE = "/__package__/"
_XACRO_LOCK = threading.Lock()  # xacro keeps its state in module globals


def locate(reference: str, folder: Path, keep: int = 1) -> Path | None:
    """Find the file behind a path or an address, installed or near `folder`. Nothing is fetched.

    Near the folder, all but the last `keep` parts of the path may differ.
    """
    scheme, _, rest = reference.replace("\\", "/").rpartition("://")
    parts = Path(rest).parts
    candidates = [folder / rest]
    if scheme == "package" and parts and (share := _package_share(parts[0])):
        candidates = [share.joinpath(*parts[1:])]
    nearby = [folder, *folder.parents][:4]
    candidates += [
        up.joinpath(*parts[cut:]) for cut in range(len(parts) + 1 - keep) for up in nearby
    ]
    return next((path.resolve() for path in candidates if os.path.isfile(path)), None)


def _package_share(package: str) -> Path | None:
    try:
        from ament_index_python import get_package_share_directory

        return Path(get_package_share_directory(package))
    except (ImportError, OSError, KeyError, ValueError):
        return None


def expand(path: Path, arguments: Arguments) -> ElementTree.Element:
    """Read a description, running xacro on it if it uses xacro."""
    source = _xml_source(path)
    given = list(arguments)
    if "<xacro:" in source or re.search(r"\$[{(]", source):
        source = _run_xacro(path, arguments)
    for name in given:
        if name not in arguments.names:
            cause = unknown("xacro argument", name, arguments.names)
            raise DescriptionError(f"{path.name}: {cause}")
    root = _parse(source, path)
    if root.tag not in _FORMATS:
        raise DescriptionError(f"{path} is not URDF, MJCF or SDF: its top element is <{root.tag}>")
    return root


def read_xml(path: Path) -> ElementTree.Element:
    """Read a file that has no macros."""
    return _parse(_xml_source(path), path)


class Includes:
    """Reads what one MJCF or SDF file includes, within limits that hold for all of it together."""

    def __init__(self, path: Path) -> None:
        self._open, self._count, self._bytes = [path.resolve()], 0, 0

    @contextlib.contextmanager
    def reading(self, path: Path) -> Iterator[ElementTree.Element]:
        """Yield a file's top element. Until the block ends, the file may not be included again."""
        if path in self._open:
            raise DescriptionError(f"{path} includes itself")
        self._count, self._bytes = self._count + 1, self._bytes + path.stat().st_size
        if self._count > MAX_INCLUDES or self._bytes > MAX_FILE_BYTES:
            raise DescriptionError(
                f"{self._open[0].name} includes more than the limit of {MAX_INCLUDES} files "
                f"or {MAX_FILE_BYTES // 2**20} MiB"
            )
        self._open.append(path)
        yield read_xml(path)
        self._open.pop()


def _parse(source: str, path: Path) -> ElementTree.Element:
    # Drake's and Gazebo's prefixes are often used without being declared.
    source = re.sub(r"""\sxmlns(:\w+)?\s*=\s*("[^"]*"|'[^']*')""", "", source)
    source = re.sub(r"(</?\w+):(?=\w)", r"\1__", source)
    source = re.sub(r"""(\s\w+):(?=\w+\s*=\s*["'])""", r"\1__", source)
    try:
        root = ElementTree.fromstring(source)
    except ElementTree.ParseError as cause:
        raise DescriptionError(f"{path} is not well-formed XML: {cause}") from None
    level = [root]
    for _ in range(MAX_ELEMENT_DEPTH):
        level = [child for element in level for child in element]
    if level:
        raise DescriptionError(f"{path} nests elements deeper than {MAX_ELEMENT_DEPTH}")
    return root


def _xml_source(path: Path) -> str:
    """Drop the declaration, whose encoding no longer applies, but keep the line numbers."""
    # The simulators' parsers allow what XML does not: "--" in a comment, or one before all else.
    source = _COMMENT.sub(lambda found: found[1] or "\n" * found[0].count("\n"), read_text(path))
    source = re.sub(r"^(\s*)<\?xml[^>]*>", r"\1", source)
    if "<!ENTITY" in source:
        raise DescriptionError(f"{path} defines XML entities; use xacro properties instead")
    return source


def _run_xacro(path: Path, arguments: Arguments) -> str:
    with (
        _XACRO_LOCK,
        _patched_xacro(path.parent, arguments),
        contextlib.redirect_stderr(io.StringIO()),
    ):
        try:
            source: str = xacro.process_file(str(path), mappings=arguments).documentElement.toxml()
        except DescriptionError:
            raise
        except RecursionError:
            raise DescriptionError(f"{path.name}: includes or macros nest too deeply") from None
        except Exception as cause:  # expressions are the user's Python, and can raise anything
            message = " ".join(str(arguments.error or cause).split())
            if "xacro.fatal" in message:
                message = message.partition(" when evaluating")[0]
            raise DescriptionError(f"{path.name}: {message:.300}") from None
    return source.replace("file://" + _PACKAGE, _PACKAGE).replace(_PACKAGE, "package://")


@contextlib.contextmanager
def _patched_xacro(folder: Path, arguments: Arguments) -> Iterator[None]:
    """Have xacro use our decoding, our package look-up and our limits. It has no API for these."""
    parse, call, find = xacro.parse, xacro.handle_macro_call, substitution_args._eval_find
    steps = 0

    def count(depth: int) -> None:
        nonlocal steps
        steps += 1
        if depth >= MAX_MACRO_DEPTH:
            raise DescriptionError(f"macros or includes nest deeper than {MAX_MACRO_DEPTH}")
        if steps > MAX_MACRO_CALLS:
            raise DescriptionError(f"more than {MAX_MACRO_CALLS} macro calls and includes")

    def read(_: None, name: str) -> minidom.Document:
        count(len(xacro.filestack))
        reference = name.replace(_PACKAGE, "package://")
        path = locate(reference, folder) if reference != name else Path(name)
        if path is None or not path.exists():
            xacro.filestack.pop()
            raise xacro.XacroException(f"cannot find {reference}", exc=FileNotFoundError())
        try:
            document = minidom.parseString(source := _xml_source(path))
        except ExpatError as cause:
            raise DescriptionError(f"{path} is not well-formed XML: {cause}") from None
        arguments.read_declarations(document, source)
        return document

    def limited_call(node: minidom.Element, *tables: object) -> bool:
        if node.tagName.startswith("xacro:"):
            count(len(xacro.macrostack))
        return call(node, *tables)

    xacro.parse, xacro.handle_macro_call = read, limited_call
    substitution_args._eval_find = lambda package: str(
        _package_share(package) or _PACKAGE + package
    )
    try:
        yield
    finally:
        xacro.parse, xacro.handle_macro_call, substitution_args._eval_find = parse, call, find
