import codecs
import re

import pinocchio
import pytest
from numpy.testing import assert_allclose

from pkm_kinematics import DescriptionError, check, load

from support.four_bar import HINGE, MOTOR, four_bar
from support.robots import BUILT_IN, MACHINES, robot_named

GOOD = four_bar(MOTOR + HINGE)
XACRO = '<robot name="r" xmlns:xacro="http://www.ros.org/wiki/xacro">{}</robot>'


@pytest.fixture
def saved(tmp_path):
    def save(content, name="robot.urdf"):
        path = tmp_path / name
        path.parent.mkdir(exist_ok=True)
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return save


@pytest.mark.parametrize("name", BUILT_IN + MACHINES)
def test_the_stock_urdf_parser_accepts_the_built_in_robots(name):
    robot = robot_named(name)
    assert set(pinocchio.buildModelFromXML(robot.urdf).names[1:]) == set(robot.joints)


@pytest.mark.parametrize(
    "encode",
    [
        lambda text: codecs.BOM_UTF8 + text.encode(),
        lambda text: text.encode("utf-16"),
        lambda text: text.encode("utf-16-be"),
        lambda text: text.encode("latin-1"),
        lambda text: text.replace('"1.0"', '"1.0" encoding="ISO-8859-1"').encode("latin-1"),
        lambda text: text.replace('"1.0"', '"1.0" encoding="UTF-16"').encode(),
        lambda text: text.replace("\n", "\r\n").encode(),
        lambda text: ("\n\n" + text).encode(),
        lambda text: text.replace("continuous", "Continuous").replace("revolute", "REVOLUTE"),
    ],
)
@pytest.mark.parametrize("xacro", [False, True])
def test_a_file_loads_however_it_was_saved(encode, xacro, saved):
    text = GOOD.replace("drive", "entraîné").replace('"1"', '"${2 - 1}"' if xacro else '"1"')
    robot = load(saved(encode(text), "mes modèles/quatre barres.urdf"))
    assert robot.motors == ("entraîné",)
    assert_allclose(robot.forward_kinematics([0.3]), load(saved(GOOD)).forward_kinematics([0.3]))


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("", "not well-formed XML"),
        (GOOD[:-20], r"not well-formed XML: .*line \d+"),
        ("<html/>", "is not URDF, MJCF or SDF: its top element is <html>"),
        (GOOD.replace('<child link="rocker"/><child_o', '<child link="roker"/><child_o'), "rocker"),
        (GOOD.replace('name="drive"/>', 'name="drove"/>'), "unknown movable joint 'drove'"),
        (GOOD.replace('type="revolute"', 'type="hinge"'), "unknown type 'hinge'; choose from"),
        (GOOD.replace('mass value="1"', 'mass value="1,5"'), "write decimals with a point"),
        (GOOD.replace('mass value="1"', 'mass value="nan"'), "must be finite"),
        (GOOD.replace('mass value="1"', 'mass value="-1"'), "negative mass"),
        (GOOD.replace('<axis xyz="0 0 1"', '<axis xyz="0 0 0"'), "axis has zero length"),
        (four_bar('<pkm version="2"/>'), "format version '2'; this release reads 1"),
        (four_bar('<link name="adrift"/>'), "one link must have no parent"),
        (four_bar(HINGE), "too few motors.* perhaps with drive"),
        (four_bar(MOTOR), "declares no loops"),
        (four_bar(MOTOR + HINGE.replace('"0.4 0 0"', '"1.0 0 0"')), r"pin cannot close.* 0\.2"),
        (XACRO.format('<xacro:include filename="$(find absent)/a.xacro"/>'), "package://absent"),
        (XACRO.format("${1 / 0}"), "division by zero"),
    ],
)
def test_a_mistake_is_named(content, cause, saved):
    with pytest.raises(DescriptionError, match=cause):
        load(saved(content))


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (" " * 2**24 + GOOD, "larger than the limit of 16 MiB"),
        (four_bar("".join(f'<link name="l{n}"/>' for n in range(500))), "over the limit of 500"),
        (four_bar("<a>" * 70 + "</a>" * 70), "deeper than 64"),
        (
            XACRO.format('<xacro:macro name="m"><xacro:m/></xacro:macro><xacro:m/>'),
            "deeper than 64",
        ),
        (XACRO.format('<xacro:include filename="robot.urdf"/>'), "deeper than 64"),
        (
            XACRO.format(
                '<xacro:macro name="m" params="n"><xacro:if value="${n}"><xacro:m n="${n-1}"/>'
                '<xacro:m n="${n-1}"/></xacro:if></xacro:macro><xacro:m n="40"/>'
            ),
            "more than 10000 macro calls",
        ),
        ('<!DOCTYPE r [<!ENTITY a "aa">]><robot/>', "defines XML entities"),
    ],
    ids=["size", "links", "nesting", "macros", "includes", "calls", "entities"],
)
def test_a_file_past_a_limit_is_refused(content, cause, saved):
    with pytest.raises(DescriptionError, match=cause):
        load(saved(content))


def test_wrong_names_are_answered_with_the_right_ones(tmp_path):
    with pytest.raises(DescriptionError, match=r"unknown robot 'r5'.* r4"):
        load("r5")
    with pytest.raises(DescriptionError, match="the nearest are arm_length"):
        load("r4", arm_lenght=0.3)
    with pytest.raises(DescriptionError, match="is not a file"):
        load(tmp_path)


@pytest.mark.parametrize(
    ("side", "cause"),
    [
        ("motors: [drive]", "needs the line `version: 1`"),
        ("version: 2", "this release reads 1"),
        ("version: 1\nmotor: [drive]", "unknown key 'motor'"),
        ("version: 1\ntool: a\ntool: b", "line 3: 'tool' is given twice"),
        ("version: 1\naxes: [x, y]", "cannot move freely along x y"),
        ("version: 1\nhome: [5]", "home pose .* cannot be reached"),
        ("version: 1\nloops: [{type: fixed}]", "loop 1 needs parent and child"),
    ],
)
def test_a_mistake_in_a_side_file_is_named(side, cause, saved):
    saved(side, "robot.pkm.yaml")
    with pytest.raises(DescriptionError, match=cause):
        load(saved(GOOD))


@pytest.mark.parametrize("moment", [1, -1])
def test_a_missing_mesh_and_an_impossible_inertia_are_warnings(moment, saved):
    mesh = '<visual><geometry><mesh filename="package://absent/meshes/{}.stl"/></geometry></visual>'
    text = GOOD.replace("<inertial>", mesh.format("lost") + mesh.format("kept") + "<inertial>", 1)
    kept = saved("solid", "meshes/kept.stl")
    path = saved(text.replace('izz="0.01"', f'izz="{moment}"', 1))
    warnings = " ".join(check(path).warnings)
    assert "1 mesh file(s) not found, such as package://absent/meshes/lost.stl" in warnings
    assert "link crank has an impossible inertia" in warnings
    assert f"file://{kept}" in load(path).urdf


def test_an_edited_tree_cannot_disagree_with_its_family(saved):
    urdf = robot_named("r4").urdf
    edited = re.sub(r'(<child_origin xyz=")\S+', r"\g<1>0.06", urdf, count=1)
    with pytest.raises(DescriptionError, match="is tagged as family 'delta', but"):
        load(saved(edited))
