"""What pkm exports reads back as the same robot."""

import re

import numpy as np
import pytest
from numpy.testing import assert_allclose

from pkm_description.formats.mjcf import to_mjcf
from pkm_description.formats.sdf import to_sdf
from pkm_description.read import read
from pkm_dynamics import Dynamics
from pkm_kinematics import DescriptionError, load

from support.files import STORED, edited, save
from support.four_bar import HINGE, MOTOR, four_bar
from support.robots import FIVE_BAR, STEWART, assert_near, coordinates, robot_named, states

WRITERS = {"robot.xml": to_mjcf, "robot.sdf": to_sdf}
pytestmark = pytest.mark.parametrize("name", WRITERS)


def exported(robot, name, tmp_path, payload=0.0):
    return save(tmp_path, {f"out/{name}": WRITERS[name](robot.solver.assembled, payload)})


def assert_same(copy, robot, random):
    def names(each):
        loops = sorted((loop.name, loop.kind) for loop in each.description.loops)
        return each.name, each.motors, each.axes, each.tool_frame, each.description.root, loops

    assert names(copy) == names(robot)
    assert set(copy.description.links) == set(robot.description.links)
    assert set(copy.joints) == set(robot.joints)
    for joint in robot.description.movable:
        keys = ("lower", "upper", "effort", "velocity", "damping", "friction")
        other = copy.description.joints[joint.name]
        assert_allclose(*([getattr(j, k) for k in keys] for j in (other, joint)), atol=1e-12)
    for link in robot.description.links.values():
        other = copy.description.links[link.name]
        assert_allclose(other.mass, link.mass, rtol=1e-9)
        assert_allclose(other.inertia, link.inertia, atol=1e-12)
        assert (len(other.shapes), len(other.collisions)) == (
            len(link.shapes),
            len(link.collisions),
        )
    assert_allclose(copy.solver.home, robot.solver.home, atol=1e-9)
    u = coordinates(robot, random, 3, spread=0.04)
    _, velocity, acceleration = states(robot, random, 3)
    assert_allclose(copy.inverse_kinematics(u), robot.inverse_kinematics(u), atol=1e-8)
    efforts = [Dynamics(each).torques(u, velocity, acceleration) for each in (copy, robot)]
    assert_near(*efforts, 1e-6)


@pytest.mark.parametrize(
    "source", ["r4", "i4r", "prrr_2rrr", FIVE_BAR, STEWART, str(STORED / "drawn_five_bar.xml")]
)
def test_an_export_reads_back_to_the_same_robot(name, source, tmp_path, random):
    robot = robot_named(source)
    assert_same(load(exported(robot, name, tmp_path)), robot, random)


@pytest.mark.parametrize(
    "renamed",
    [
        {"crank": "drive"},
        {"coupler": "world", "rocker": "world_link", "knee": "world"},
        {"base": "world", "coupler": "pkm_ground", "knee": "pkm_anchor"},
        {"crank": "arm::crank", "drive": "arm::drive", "rocker": "__model__", "pivot": "__a__"},
        {"coupler": "pin_half", "knee": "pin_1", "crank": "pkm_payload", "tool0": "pin"},
        {"crank": "l'arbre &amp; &lt;b&gt;", "drive": "moteur n° 1", "four_bar": "a::b"},
    ],
    ids=range(6),
)
def test_names_that_a_format_forbids_are_mapped_and_come_back(name, renamed, tmp_path, random):
    shape = '<collision><geometry><box size="1 2 3"/></geometry></collision><inertial>'
    text = edited(four_bar(MOTOR + HINGE), "<inertial>", shape)
    text = re.sub(r'"(\w+)"', lambda word: f'"{renamed.get(word[1], word[1])}"', text)
    robot = load(
        save(tmp_path, {"source.urdf": text}), side={"tool": renamed.get("tool0", "tool0")}
    )
    path = exported(robot, name, tmp_path)
    assert_same(load(path), robot, random)
    if name.endswith(".sdf"):
        written = re.findall(r'<(?:model|link|joint) name="([^"]*)"', path.read_text())
        assert len(set(written[1:])) == len(written[1:])
        assert not [each for each in written if re.search("::|^world$|^__.*__$", each)]


def test_a_payload_reads_back_as_mass_at_the_tool(name, tmp_path):
    robot = robot_named("r4")
    copy, rest = load(exported(robot, name, tmp_path, 2.0)), np.zeros(3)
    expected = Dynamics(robot, 2.0).torques(robot.home, rest, (1, 2, 3))
    assert_near(Dynamics(copy).torques(robot.home, rest, (1, 2, 3)), expected, 1e-6)


def test_an_edit_of_the_export_wins_over_its_record(name, tmp_path):
    path = exported(robot_named(FIVE_BAR), name, tmp_path)
    text = re.sub(
        r'(name="left_crank".*?(mass="|<mass>))[^"<]*',
        r"\g<1>7",
        path.read_text(),
        count=1,
        flags=re.S,
    )
    text = text.replace('"-10 10"', '"-3 3"').replace("<effort>10<", "<effort>3<")
    description = read(save(tmp_path, {name: text}))
    assert (description.links["left_crank"].mass, description.joints["left_shoulder"].effort) == (
        7,
        3,
    )


def test_a_record_of_a_later_version_is_refused(name, tmp_path):
    text = exported(robot_named(FIVE_BAR), name, tmp_path).read_text()
    with pytest.raises(DescriptionError, match="this release reads 1"):
        read(save(tmp_path, {name: re.sub('(export version="?)1', r"\g<1>2", text)}))
