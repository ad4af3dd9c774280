"""The walls between packages that import-linter cannot see."""

import ast
import importlib

import pytest

from pkm_core.moved import MOVED

from support.robots import ROOT

FOLDERS = sorted(
    [
        *(path.parent for path in ROOT.glob("pkm_*/__init__.py")),
        ROOT / "benchmarks",
        ROOT / "examples",
    ]
)
# A named tuple's methods, and what argparse, xacro and viser offer in no other way.
NOT_OURS = {
    *("_asdict", "_fields", "_make", "_replace", "_exit"),
    *("_actions", "_ActionsContainer", "_SubParsersAction", "_eval_find", "_impl"),
}


def is_private(name):
    return name.startswith("_") and not name.endswith("__") and name not in NOT_OURS


def trespasses(sources):
    """List the private names that a package's sources use without defining them."""
    nodes = [node for source in sources for node in ast.walk(ast.parse(source))]
    defined, used, imported = set(), set(), set()
    for node in nodes:
        if isinstance(node, ast.FunctionDef | ast.AsyncFunctionDef | ast.ClassDef):
            defined.add(node.name)
        elif isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store):
            defined.add(node.id)
        elif isinstance(node, ast.Attribute):
            own = isinstance(node.ctx, ast.Store) and ast.unparse(node.value) == "self"
            (defined if own else used).add(node.attr)
        elif isinstance(node, ast.ImportFrom) and not node.level:
            imported |= {*node.module.split("."), *(alias.name for alias in node.names)}
    return sorted(filter(is_private, (used - defined) | imported))


@pytest.mark.parametrize("folder", FOLDERS, ids=lambda folder: folder.name)
def test_no_package_touches_anothers_private_names(folder):
    assert trespasses(file.read_text() for file in folder.rglob("*.py")) == []


def test_a_private_access_is_noticed():
    source = "from pkm_core.jit import _compile\nrobot._solver.size\nself._own = 1\nother._own"
    assert trespasses([source]) == ["_compile", "_solver"]


@pytest.mark.parametrize(
    ("module", "name"),
    [
        ("pkm_kinematics.errors", "UnreachableError"),
        ("pkm_kinematics.description.read", "built_in_robots"),
        ("pkm_bringup.control.drive", "Drive"),
        ("pkm_bringup.simulation", "simulate"),
    ],
)
def test_a_released_name_is_still_where_it_was_defined(module, name):
    places = (module, module.partition(".")[0], MOVED[module])
    assert len({getattr(importlib.import_module(place), name) for place in places}) == 1
