"""Damaged files end in a result or a typed error. PKM_EXAMPLES=5000 makes a long run."""

import contextlib
import re
from xml.etree import ElementTree

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pkm_control.drives_file import read_drives
from pkm_core.table import Heading, read_table
from pkm_description.read import read as read_description
from pkm_kinematics import PkmError, check, load
from pkm_planner import plan_task, read_waypoints

from support.files import STORED
from support.four_bar import HINGE, MOTOR, four_bar
from support.robots import EXAMPLES, ROOT, dynamics_of, robot_named

WORDS = ["", "0", "-1", "1e308", "1e29", "1e-320", "nan", "-inf", "0,5", "٣", "x", "[]", "{a: b}"]
WORDS += [
    "[[0]]",
    "*a",
    "&a",
    "!!binary",
    "\0",
    "\ufeff",
    '"',
    "<",
    "${",
    "$(",
    "fixed",
    "base",
    "9" * 400,
]
ONE_LOOP = "  - {type: spherical, parent: rod_1, child: platform}\n"
PIECES = r"-?\d[\d.e-]*|\w+|<[^<>]*/>|\[[^\[\]]*\]|\n.*"


@st.composite
def damaged(draw, text):
    """Replace, repeat or drop a few words, elements or lines, and sometimes a byte."""
    for _ in range(draw(st.integers(1, 3))):
        spans = [m.span() for m in re.finditer(draw(st.sampled_from(PIECES.split("|"))), text)]
        if spans:
            (a, b), (c, d) = draw(st.sampled_from(spans)), draw(st.sampled_from(spans))
            text = (
                text[:a]
                + draw(st.sampled_from([*WORDS, *[text[c:d], text[a:b] * 2] * 6]))
                + text[b:]
            )
    data = text.encode()
    cut = draw(st.integers(0, 10 * len(data)))
    return data if cut > len(data) else data[:cut] + draw(st.binary(max_size=2)) + data[cut + 1 :]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("fuzz")
    for name in ("square.csv", "five_bar.urdf"):
        (folder / name).write_bytes((EXAMPLES / name).read_bytes())
    return folder


def survives(folder, name, data, read):
    """Whatever `read` returns must be finite."""
    (folder / name).write_bytes(data)
    with contextlib.suppress(PkmError):
        return np.isfinite(read(folder / name)).all()
    return True


def home_joints(robot):
    return robot.joint_positions(robot.home)


@pytest.mark.parametrize("text", [four_bar(MOTOR + HINGE), robot_named("prrr_2rrr").urdf], ids="ab")
@given(st.data())
def test_descriptions(folder, text, data):
    damage = data.draw(damaged(text))
    assert survives(folder, "robot.urdf", damage, lambda path: home_joints(load(path)))
    assert survives(folder, "robot.urdf", damage, lambda path: check(path).closure_error)


def link_frames(path, side=None):
    description = read_description(path, side)
    ElementTree.fromstring(description.urdf)
    return [*description.frames().values()]


@pytest.mark.parametrize("name", ["drawn_five_bar", "five_bar_exported"])
@pytest.mark.parametrize("suffix", ["xml", "sdf"])
@given(st.data())
def test_mjcf_and_sdf(folder, name, suffix, data):
    damage = data.draw(damaged((STORED / f"{name}.{suffix}").read_text()))
    assert survives(folder, f"model.{suffix}", damage, link_frames)
    assert survives(folder, f"model.{suffix}", damage, lambda path: check(path).closure_error)


@given(damaged("leg_1 (mm),leg_2 (mm),leg_3 (mm)\n300,310,295.5\n305,300,290\n"))
def test_samples_for_fk(folder, data):
    headings = [Heading(f"leg_{number}", "m") for number in (1, 2, 3)]
    assert survives(folder, "legs.csv", data, lambda p: read_table(p, headings, "sample", 9).values)


@given(damaged((STORED / "loose_legs.pkm.yaml").read_text().partition("  - type")[0] + ONE_LOOP))
def test_added_links(folder, data):
    assert survives(folder, "side", data, lambda p: link_frames(STORED / "loose_legs.urdf", p))


@given(damaged((EXAMPLES / "five_bar.pkm.yaml").read_text()))
def test_side_files(folder, data):
    assert survives(
        folder, "side", data, lambda p: home_joints(load(folder / "five_bar.urdf", side=p))
    )


@given(damaged((EXAMPLES / "pick_and_place.yaml").read_text().replace("smooth", "quintic")))
def test_tasks(folder, data):
    assert survives(
        folder, "task.yaml", data, lambda path: plan_task(dynamics_of("r4"), path).effort
    )


@given(damaged((EXAMPLES / "square.csv").read_text()) | st.binary(max_size=60))
def test_waypoints(folder, data):
    assert survives(
        folder, "points.csv", data, lambda path: read_waypoints(path, robot_named("r4"))
    )


@given(damaged((ROOT / "config" / "drives" / "canopen.yaml").read_text()))
def test_drives_files(folder, data):
    def counts(path):
        return [axis.counts for axis in read_drives(path, robot_named("r4")).axes]

    assert survives(folder, "drives.yaml", data, counts)
