"""What holds for URDF, MJCF and SDF alike."""

import codecs
import contextlib
import socket

import numpy as np
import pytest
from numpy.testing import assert_allclose

from pkm_control import simulate
from pkm_description.read import read
from pkm_dynamics import Dynamics
from pkm_kinematics import DescriptionError, check, load
from pkm_planner import plan_move

from support.files import MJCF, SDF, SHOULDERS, STORED, TURNED, edited, save
from support.four_bar import HINGE, MOTOR, four_bar

FILES = {"robot.xml": MJCF, "robot.sdf": SDF}
SIDE = "version: 1\nmotors: [left_shoulder, right_shoulder]\ntool: {link: tool0, xyz: [0, 0, 1cm]}"


@pytest.mark.parametrize(
    "encode",
    [
        lambda text: codecs.BOM_UTF8 + text.encode(),
        lambda text: text.encode("utf-16"),
        lambda text: text.encode("cp1252"),
        lambda text: text.replace("\n", "\r\n"),
        lambda text: text.replace("\n", "\r"),
        lambda text: '<!------ a -- b ------>\n<?xml version="1.0"?>\n' + text,
        lambda text: text.replace("0.15", "${0.3 / 2}"),
    ],
)
@pytest.mark.parametrize("name", FILES)
def test_a_file_loads_however_it_was_saved(name, encode, tmp_path):
    text = encode(FILES[name].replace("left_shoulder", "épaule gauche"))
    side = {"motors": ["épaule gauche", "right_shoulder"]}
    robot = load(save(tmp_path, {f"mes modèles/{name}": text}), side=side)
    assert_allclose(robot.forward_kinematics((0.3, 0)), TURNED, atol=1e-5)


@pytest.mark.parametrize("name", FILES)
def test_it_takes_a_side_file_tracks_a_move_and_becomes_one_urdf(name, tmp_path):
    robot = load(save(tmp_path, {name: FILES[name], "robot.pkm.yaml": SIDE}))
    dynamics = Dynamics(robot)
    run = simulate(dynamics, plan_move(dynamics, robot.home, (0.03, 0.37), 0.3))
    assert_allclose(run.tool[-1], (0.03, 0.37, 0.01), atol=1e-4)
    again = load(save(tmp_path, {"whole.urdf": robot.urdf}))
    assert_allclose(again.forward_kinematics((0.3, 0)), TURNED, atol=1e-5)


def test_beside_a_urdf_a_file_has_a_side_file_of_its_own(tmp_path):
    path = save(tmp_path, {"robot.xml": MJCF, "robot.urdf": "", "robot.pkm.yaml": SIDE})
    assert "this file's is robot.xml.pkm.yaml" in read(path).warnings[0]
    save(tmp_path, {"robot.xml.pkm.yaml": "version: 1\ntool: left_rod"})
    assert (read(path).tool, read(path).warnings) == ("left_rod", [])


@pytest.mark.parametrize(
    ("name", "old", "new"),
    [
        ("robot.xml", "<default>", '<include file="{}/a.xml"/><default>'),
        ("robot.xml", "<default>", '<asset><model file="{}/a.xml"/></asset><default>'),
        (
            "robot.xml",
            "<worldbody>",
            '<asset><mesh file="{}/a.stl"/></asset><worldbody><geom type="mesh" mesh="a"/>',
        ),
        ("robot.sdf", "</model>", "<include><uri>{}/a</uri></include></model>"),
        (
            "robot.sdf",
            "</link>",
            "<visual><geometry><mesh><uri>{}/a.stl</uri></mesh></geometry></visual></link>",
        ),
    ],
)
def test_a_web_address_is_neither_fetched_nor_passed_on(name, old, new, tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as server:
        address = f"http://127.0.0.1:{server.getsockname()[1]}"
        path = save(tmp_path, {name: edited(FILES[name], old, new.format(address))})
        refusal = pytest.raises(DescriptionError, match="cannot find")
        with contextlib.nullcontext() if "mesh" in new else refusal:
            description = read(path)
            assert "1 mesh file(s) not found" in description.warnings[-1]
            assert "http" not in description.urdf
        server.setblocking(False)
        with pytest.raises(BlockingIOError):
            server.accept()


def test_a_urdfs_collision_shapes_are_kept_and_a_damaged_one_is_a_note(tmp_path):
    shape = '<collision><geometry><sphere radius="{}"/></geometry></collision>'
    text = edited(
        four_bar(MOTOR + HINGE), "<inertial>", shape.format(0.1) + shape.format("r") + "<inertial>"
    )
    description = read(save(tmp_path, {"robot.urdf": text}))
    assert [(s.kind, *s.size) for s in description.links["crank"].collisions] == [("sphere", 0.1)]
    assert "a collision shape is left out: link 'crank'" in description.warnings[0]


def on_a_base(joints):
    base = f'<worldbody><body name="base">{joints}<geom type="sphere"/>'
    return edited(MJCF, "<worldbody>", base, "</worldbody>", "</body></worldbody>")


SLIDES = '<joint type="slide" axis="1 0 0" ref="1"/><joint type="slide" axis="0 1 0"/>'
FLOATING = (STORED / "floating_base.urdf").read_text()
FLOATING_BASES = {
    "floating.urdf": FLOATING,
    "planar.urdf": FLOATING.replace('"floating"', '"planar"'),
    "freejoint.xml": on_a_base("<freejoint/>"),
    "slides.xml": on_a_base(SLIDES + '<joint type="ball"/>'),
    "unanchored.sdf": "\n".join(line for line in SDF.splitlines() if '"anchor"' not in line),
}


@pytest.mark.parametrize("name", FLOATING_BASES)
def test_a_floating_base_is_held_fixed_with_a_note(name, tmp_path):
    path = save(tmp_path, {name: FLOATING_BASES[name]})
    found, robot = check(path, side=SHOULDERS), load(path, side=SHOULDERS)
    assert (found.loops, found.mobility, found.axes, len(robot.joints)) == (1, 2, ["x", "y"], 4)
    assert "base floats, and is held fixed where it is drawn" in found.warnings
    assert_allclose(robot.home, (0, 0.4), atol=1e-9)
    assert_allclose(robot.forward_kinematics((0.3, 0)), TURNED, atol=1e-5)


def test_a_driven_base_and_a_platform_in_a_loop_stay_free(tmp_path):
    driven = read(save(tmp_path, {"robot.urdf": FLOATING}), {"motors": ["free_1"]})
    assert len(driven.movable) == 10
    platform = """<body name="platform" pos="0 .4 0"><freejoint/><geom type="sphere"/></body>
      </worldbody><equality><weld body1="platform" body2="tool0"/></equality>"""
    text = edited(on_a_base("<freejoint/>"), "</worldbody>", platform)
    robot = load(save(tmp_path, {"robot.xml": text}), side={"tool": "platform"})
    assert robot.description.warnings == ["base floats, and is held fixed where it is drawn"]
    assert_allclose(robot.forward_kinematics((0.3, 0)), TURNED, atol=1e-5)


def test_a_side_file_adds_the_platform_of_six_loose_legs():
    robot = load(STORED / "loose_legs.urdf")
    pose = np.array([0.02, -0.01, 0.33, 0, 0, 0.1])
    feet = 0.2 * np.exp(1j * np.radians([-15, 15, 105, 135, 225, 255]))
    tops = 0.1 * np.exp(1j * np.radians([-45, 45, 75, 165, 195, 285]))
    lengths = np.hypot(abs(0.02 - 0.01j + tops * np.exp(0.1j) - feet), 0.33)
    assert_allclose(robot.inverse_kinematics(pose), lengths - 0.3, atol=1e-5)
    # The legs have no mass, so by virtual work they hold up just the platform.
    forces = Dynamics(robot).torques(pose, 0 * pose, 0 * pose)
    assert_allclose(robot.jacobian(pose).T @ forces, (0, 0, 2 * 9.81, 0, 0, 0), atol=1e-8)


def test_a_side_file_fixes_a_link_to_another_and_sets_masses(tmp_path):
    links = {
        "gripper": {
            "parent": "rocker",
            "xyz": "1 0 0",
            "mass": "250 g",
            "inertia": [1, 2, 3, 4, 5, 6],
        },
        "crank": {"mass": 3},
    }
    description = read(save(tmp_path, {"robot.urdf": four_bar()}), {"links": links})
    gripper, crank = description.links["gripper"], description.links["crank"]
    assert (description.body_of("gripper"), gripper.mass, crank.mass) == ("rocker", 0.25, 3)
    assert_allclose(gripper.inertia, [[1, 4, 5], [4, 2, 6], [5, 6, 3]])
    assert_allclose([*crank.center, *crank.inertia.diagonal()], [0.05, 0, 0, 3e-4, 0.03, 0.03])


@pytest.mark.parametrize(
    ("links", "cause"),
    [
        ({"crnak": {"mass": 1}}, "nothing holds the new link crnak.*crank"),
        ({"crank": {"xyz": [0, 0, 1]}}, "in the file already, so it takes no xyz"),
        ({"crank": {"mass": -1}}, "zero or more"),
        ({"crank": {"inertia": [1, 2]}}, "needs ixx iyy izz"),
        ({"top": {"parent": "rokcer"}}, "unknown link 'rokcer'"),
        ({"top": {"weight": 1}}, "unknown key 'weight'"),
    ],
)
def test_a_mistake_under_links_is_named(links, cause, tmp_path):
    with pytest.raises(DescriptionError, match=cause):
        read(save(tmp_path, {"robot.urdf": four_bar()}), {"links": links})
