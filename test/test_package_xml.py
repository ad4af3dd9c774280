"""package.xml against the code that it must supply, and against the commands that install it."""

import ast
import re
import shlex
import sys
from xml.etree import ElementTree

from support.manual import blocks, lines_of
from support.robots import ROOT

KEYS = {
    entry.text
    for entry in ElementTree.parse(ROOT / "package.xml").getroot()
    if entry.tag in ("depend", "exec_depend")
}
SOURCES = [file.read_text() for file in (*ROOT.glob("pkm_*/**/*.py"), *ROOT.glob("launch/*.py"))]
# viser has no rosdep key, and brings trimesh. The last is for the type checker alone.
NOT_LISTED = {"viser", "trimesh", "typing_extensions"}


def imported():
    for node in (node for source in SOURCES for node in ast.walk(ast.parse(source))):
        if isinstance(node, ast.Import):
            yield from (alias.name.partition(".")[0] for alias in node.names)
        elif isinstance(node, ast.ImportFrom) and not node.level:
            yield node.module.partition(".")[0]


def module_of(key):
    return key.removeprefix("python3-").removesuffix("-pip")


def test_every_import_and_every_program_has_its_package():
    programs = {name for source in SOURCES for name in re.findall(r'\bexecutable\("(\w+)"', source)}
    needed = {name for name in imported() if not name.startswith("pkm_")} | programs
    supplied = {*map(module_of, KEYS), "can"}  # canopen requires python-can
    assert {"numba", "rviz2", "ros_gz_sim"} <= needed
    assert needed - supplied - sys.stdlib_module_names - NOT_LISTED == set()


def test_pip_installs_what_rosdep_is_told_to_skip_and_keeps_numpy_1():
    page = "".join(text for _, _, text in blocks(ROOT / "docs" / "quick-start.md"))
    workflow = (ROOT / ".github" / "workflows" / "jazzy.yml").read_text()
    for text in (page, workflow):
        (rosdep,), (pip,) = (
            [shlex.split(line) for line in lines_of(text) if line.startswith(start)]
            for start in ("rosdep install", "pip install --user")
        )
        skipped = set(rosdep[rosdep.index("--skip-keys") + 1].split())
        assert skipped == {"python3-numba", *(key for key in KEYS if key.endswith("-pip"))}
        assert {*map(module_of, skipped), "numpy<2"} <= set(pip)
