import re

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.spatial.transform import Rotation

from pkm_description.read import read
from pkm_kinematics import DescriptionError, check, load

from support.files import SDF, SHOULDERS, TURNED, edited, save

Z = "<axis><xyz>0 0 1</xyz></axis>"
ROD = '<link name="left_rod"><pose>-0.15 0.2 0 0 0 0</pose></link>'
CRANK = '<link name="left_crank"><pose>-0.15 0 0 0 0 0</pose></link>'
TILTED_CRANK = CRANK.replace("0 0 0</pose>", f"{np.pi / 2} 0 0</pose>")
SHOULDER = f"<parent>base</parent><child>left_crank</child>{Z}"
PIN = re.search(r'<joint name="pin".*?</joint>', SDF, re.DOTALL)[0]
MODEL = re.search(r"<model.*</model>", SDF, re.DOTALL)[0]
X_THEN_Z = "<axis><xyz>1 0 0</xyz></axis><axis2><xyz>0 0 1</xyz></axis2>"

# Each says the same thing as the five-bar in another way.
SPELLINGS = {
    "as stored": (),
    "relative_to": (ROD, ROD.replace("<pose>-0.15", '<pose relative_to="left_crank">0')),
    "link relative to its joint": (
        ROD,
        '<link name="left_rod"><pose relative_to="left_elbow"/></link>',
        "<child>left_rod</child>",
        '<child>left_rod</child><pose relative_to="left_crank">0 0.2 0 0 0 0</pose>',
    ),
    "frames": (
        PIN,
        '<frame name="tip" attached_to="left_rod"><pose>0.15 0.2 0 0 0 0</pose></frame>'
        '<frame name="eye" attached_to="right_rod"><pose relative_to="tip"/></frame>'
        f'<joint name="pin" type="revolute"><parent>tip</parent><child>eye</child>{Z}</joint>',
    ),
    "link away from its joint": (
        CRANK,
        CRANK.replace("-0.15 0 0", "-0.15 0.1 0"),
        SHOULDER,
        SHOULDER + "<pose>0 -0.1 0 0 0 0</pose>",
    ),
    "degrees": (
        CRANK,
        '<link name="left_crank"><pose degrees="true">-0.15 0 0 90 0 0</pose></link>',
        SHOULDER,
        SHOULDER.replace("0 0 1", "0 1 0"),
    ),
    "quaternion": (
        CRANK,
        '<link name="left_crank"><pose rotation_format="quat_xyzw">-0.15 0 0 1 0 0 1</pose></link>',
        SHOULDER,
        SHOULDER.replace("0 0 1", "0 1 0"),
    ),
    "expressed_in": (CRANK, TILTED_CRANK, "<xyz>", '<xyz expressed_in="__model__">'),
    "version 1.4": (CRANK, TILTED_CRANK, '"1.9"', '"1.4"'),
    "version 1.6": (
        *(CRANK, TILTED_CRANK, '"1.9"', '"1.6"'),
        *("</xyz>", "</xyz><use_parent_model_frame>1</use_parent_model_frame>"),
    ),
    "reversed motor": (
        SHOULDER,
        "<parent>left_crank</parent><child>base</child><pose>-0.15 0 0 0 0 0</pose>"
        "<axis><xyz>0 0 -1</xyz></axis>",
    ),
    "hinged to the world": (SHOULDER, SHOULDER.replace("base", "world")),
    "unanchored": (re.search('<joint name="anchor".*', SDF)[0], ""),
    "loop first": (PIN, "", '<joint name="anchor"', PIN + '<joint name="anchor"'),
    "ball": (PIN, PIN.replace("revolute", "ball")),
    "universal": (PIN, edited(PIN, "revolute", "universal", Z, X_THEN_Z)),
    "skew revolute2": (
        PIN,
        edited(PIN, "revolute", "revolute2", Z, X_THEN_Z.replace("1 0 0", "1 0 1")),
    ),
    "universal in the tree": (
        *(PIN, PIN.replace("revolute", "ball")),
        *('"left_elbow" type="revolute"', '"left_elbow" type="universal"'),
        *(f"<child>left_rod</child>{Z}", f"<child>left_rod</child>{X_THEN_Z}"),
    ),
    "welded": (
        PIN,
        '<link name="stub"><pose>0.15 0.2 0 0 0 0</pose></link>'
        + PIN.replace(">right_rod<", ">stub<")
        + '<plugin name="gz::sim::systems::DetachableJoint"><parent_link>right_rod</parent_link>'
        "<child_model>__model__</child_model><child_link>stub</child_link></plugin>",
    ),
    "joint named like a link": ('"left_elbow"', '"left_rod"'),
    "empty elements": ("</xyz>", "</xyz><limit><effort/></limit><dynamics><damping/></dynamics>"),
    "in a world": (
        MODEL,
        '<world name="w"><include><uri>model://sun</uri></include>'
        f'<model name="table"><link name="top"/></model>{MODEL}</world>',
    ),
}


def five_bar(tmp_path, *pairs, **files):
    return save(tmp_path, {"robot.sdf": edited(SDF, *pairs)} | files)


@pytest.mark.parametrize("spelling", SPELLINGS)
def test_every_spelling_gives_the_same_five_bar(spelling, tmp_path):
    path = five_bar(tmp_path, *SPELLINGS[spelling])
    found, robot = check(path, side=SHOULDERS), load(path, side=SHOULDERS)
    assert (found.loop_formats, found.loops, found.mobility) == (["SDF"], 1, 2)
    assert robot.tool_frame == "tool0"
    assert_allclose(robot.home, (0, 0.4), atol=1e-9)
    assert_allclose(robot.forward_kinematics((0.3, 0)), TURNED, atol=1e-5)


def test_any_joints_can_be_the_motors(tmp_path):
    """Even all of a loop's, so that none is left to cut."""
    path = five_bar(tmp_path)
    every = ["left_shoulder", "left_elbow", "pin", "right_elbow", "right_shoulder"]
    q = load(path, side={"motors": every}).inverse_kinematics(TURNED)
    assert_allclose([q[0], q[4], q[:3].sum() - q[3:].sum()], [0.3, 0, 0], atol=1e-4)
    robot = load(path, side={"motors": ["left_shoulder", "pin"], "home": [0, 0.4]})
    assert_allclose(robot.inverse_kinematics(TURNED), q[[0, 2]], atol=1e-9)


def test_limits_losses_masses_shapes_and_controllers_are_read(tmp_path):
    link = """<inertial><pose>0 0.1 0 0 0 0.5</pose><mass>2</mass>
      <inertia><ixx>3</ixx><iyy>4</iyy><izz>5</izz><ixz>0.1</ixz></inertia></inertial>
      <visual name="v"><pose relative_to="left_rod"/><material><diffuse>1 0 0</diffuse></material>
        <geometry><box><size>1 2 3</size></box></geometry></visual>
      <collision name="c"><geometry><sphere><radius>0.1</radius></sphere></geometry></collision>"""
    axis = """</xyz><limit><lower>-1</lower><upper>1e16</upper><effort>7</effort>
      <velocity>-1</velocity></limit><dynamics><damping>0.2</damping><friction>0.3</friction></dynamics>"""
    plugin = """<plugin name="gz::sim::systems::JointPositionController">
      <joint_name>left_shoulder</joint_name></plugin></model>"""
    description = read(
        five_bar(
            tmp_path,
            CRANK,
            CRANK.replace("</link>", link + "</link>"),
            "</xyz>",
            axis,
            "</model>",
            plugin,
        )
    )
    joint, crank = description.joints["left_shoulder"], description.links["left_crank"]
    assert (joint.lower, joint.upper, joint.effort, joint.velocity) == (-1, np.inf, 7, np.inf)
    assert (joint.damping, joint.friction, description.motors) == (0.2, 0.3, ("left_shoulder",))
    turn = Rotation.from_euler("z", 0.5).as_matrix()
    assert_allclose(crank.inertia, turn @ [[3, 0, 0.1], [0, 4, 0], [0.1, 0, 5]] @ turn.T)
    (visual,), (collision,) = crank.shapes, crank.collisions
    assert_allclose([crank.mass, *crank.center, *visual.origin[:3, 3]], [2, 0, 0.1, 0, 0, 0.2, 0])
    assert (*visual.size, *visual.color, *collision.size) == (1, 2, 3, 1, 0, 0, 1, 0.1)
    assert "no mass is given for base, left_rod" in description.warnings[0]


@pytest.mark.parametrize(
    ("tag", "travel"), [("screw_thread_pitch", 0.5), ("thread_pitch", -4 * np.pi)]
)
def test_a_screw_travels_by_its_pitch_in_a_turn(tag, travel, tmp_path):
    screw = f'"left_shoulder" type="screw"><{tag}>0.5</{tag}>'
    (coupling,) = read(five_bar(tmp_path, '"left_shoulder" type="revolute">', screw)).couplings
    turn, slide = (coupling.weights[name] for name in ("left_shoulder", "left_shoulder_travel"))
    assert turn * 2 * np.pi + slide * travel == pytest.approx(0)


def test_a_mimic_is_a_coupling(tmp_path):
    mimic = """</xyz><mimic joint="right_shoulder"><multiplier>-2</multiplier>
      <offset>0.1</offset><reference>0.3</reference></mimic>"""
    (coupling,) = read(five_bar(tmp_path, "</xyz>", mimic)).couplings
    assert coupling.weights == {"left_shoulder": 1, "right_shoulder": 2}
    assert coupling.offset == pytest.approx(0.7)


@pytest.mark.parametrize(
    ("include", "prefix", "shift"),
    [
        ("<include><name>arm</name><pose>1 0 0 0 0 0</pose>", "arm::", (1, 0)),
        ('<include merge="true">', "", (0, 0)),
        ("<include><placement_frame>tool0</placement_frame><pose/>", "five_bar::", (0, -0.4)),
    ],
)
def test_an_included_model_is_placed_and_scoped(include, prefix, shift, tmp_path, monkeypatch):
    monkeypatch.setenv("GZ_SIM_RESOURCE_PATH", str(tmp_path / "store"))
    files = {
        "cell.sdf": f'<sdf version="1.9"><model name="cell">{include}'
        "<uri>model://linkage</uri></include></model></sdf>",
        "store/linkage/model.config": '<model><sdf version="1.9">a.sdf</sdf></model>',
        "store/linkage/a.sdf": SDF.encode("utf-16"),
    }
    side = {"motors": [prefix + name for name in SHOULDERS["motors"]], "tool": f"{prefix}tool0"}
    robot = load(save(tmp_path, files), side=side)
    assert_allclose(robot.forward_kinematics((0.3, 0)), np.add(TURNED, shift), atol=1e-5)


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("<child>right_rod", "<child>rihgt_rod", "unknown link or frame 'rihgt_rod'"),
        ("<parent>base</parent>", "", "joint 'left_shoulder' needs a <parent>"),
        ("<parent>base</parent>", "<parent>left_crank</parent>", "joins left_crank to itself"),
        ('"revolute"', '"gearbox"', "unknown type 'gearbox'; choose from"),
        ("0 0 1", "0 0 0", "axis has zero length"),
        ("-0.15 0 0", "-0,15 0 0", "write decimals with a point"),
        ("<pose>", '<pose relative_to="left_shoulder">', "relative to itself"),
        (ROD, ROD * 2, "2 <link> elements are named 'left_rod'"),
        (ROD, ROD + '<frame name="a" attached_to="a"/>', "attached to itself"),
        (ROD, ROD + "<include><uri>robot.sdf</uri></include>", "includes itself"),
        (ROD, ROD + "<include><uri>model://lost</uri></include>", "cannot find 'model://lost'"),
        (ROD, "".join(f'<link name="{n}"/>' for n in range(500)), "over the limit of 500"),
        (MODEL, MODEL * 2, "one model with moving joints, but has five_bar, five_bar"),
        ('"1.9"', '"2.0"', "needs a version"),
    ],
    ids=range(14),
)
def test_a_mistake_or_a_limit_is_named(old, new, cause, tmp_path):
    with pytest.raises(DescriptionError, match=cause):
        load(five_bar(tmp_path, old, new), side=SHOULDERS)


@pytest.mark.parametrize(
    ("old", "new", "note"),
    [
        (
            MODEL,
            f"<world><gravity>0 0 -1.6</gravity>{MODEL}</world>",
            "left out: the file's gravity",
        ),
        (ROD, ROD.replace("</pose>", "</pose><inertial><mass>0.1</mass></inertial>"), "1 kg m²"),
    ],
    ids=["gravity", "inertia"],
)
def test_a_value_that_is_left_out_or_a_default_is_named(old, new, note, tmp_path):
    assert any(note in warning for warning in read(five_bar(tmp_path, old, new)).warnings)
