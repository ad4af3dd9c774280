import numpy as np
import pytest
from numpy.testing import assert_allclose

from pkm_description.read import read
from pkm_kinematics import check, load

from support.four_bar import (
    COUPLER,
    CRANK,
    GROUND,
    HINGE,
    MOTOR,
    ROCKER,
    four_bar,
    frame,
    joint,
    link,
    rocker_angle,
)

ENDS = frame("end_a", "coupler", COUPLER) + frame("end_b", "rocker", ROCKER)
STUB = link("stub", 0) + joint("pin", "continuous", "coupler", "stub", COUPLER)
ONSHAPE = frame("closing_pin_1", "coupler", COUPLER) + frame("closing_pin_2", "rocker", ROCKER)
ONSHAPE_AXES = frame("closing_pin_1_z", "coupler", COUPLER, 0.1) + frame(
    "closing_pin_2_z", "rocker", ROCKER, 0.1
)
SIDE = f"""version: 1
motors: [drive]
loops:
  - type: revolute
    parent: {{link: coupler, xyz: [{COUPLER}, 0, 0], axis: [0, 0, 1]}}
    child: {{link: rocker, xyz: [{ROCKER}, 0, 0]}}
"""

# Each is the format's name, the URDF, and the files beside it.
CASES = {
    "constraint": ("<constraint>", four_bar(MOTOR + HINGE, False), {}),
    "constraint with a suffix": (
        "<constraint>",
        four_bar(MOTOR + HINGE.replace("revolute", "Spherical_Joint"), False),
        {},
    ),
    "gepetto links": (
        "Gepetto YAML",
        four_bar(ENDS, False),
        {"robot.yaml": "closed_loop: [[end_a, end_b]]\ntype: [3D]\nname_mot: [drive]"},
    ),
    "gepetto joints, retyped": (
        "Gepetto YAML",
        four_bar(ENDS, False),
        {
            "robot.yaml": "closed_loop: [[end_a_mount, end_b_mount]]\ntype: [6d]\n"
            "name_mot: [drive]\njoint_name: [end_a_mount]\njoint_type: [SPHERICAL]"
        },
    ),
    "urdf+": (
        "URDF+",
        four_bar(
            f"""<loop name="pin" type="revolute"><axis xyz="0 0 1"/>
            <predecessor link="coupler"><origin xyz="{COUPLER} 0 0"/></predecessor>
            <successor link="rocker"><origin xyz="{ROCKER} 0 0"/></successor></loop>""",
            False,
            'independent="true"',
        ),
        {},
    ),
    "gazebo classic": (
        "Gazebo Classic",
        four_bar(
            f"""{MOTOR}<gazebo><joint name="pin" type="revolute"><parent>coupler</parent>
            <child>rocker</child><pose>{ROCKER} 0 0 0 0 0</pose><axis><xyz>0 0 1</xyz></axis>
            </joint></gazebo>"""
        ),
        {},
    ),
    "detachable joint": (
        "DetachableJoint",
        four_bar(
            f"""{STUB}<gazebo><plugin name="gz::sim::systems::DetachableJoint">
            <parent_link>rocker</parent_link><child_model>four_bar</child_model>
            <child_link>stub</child_link></plugin></gazebo>
            <ros2_control><joint name="drive"><command_interface name="effort"/></joint>
            </ros2_control>"""
        ),
        {},
    ),
    "onshape ball": ("onshape-to-robot", four_bar(MOTOR + ONSHAPE, False), {}),
    "onshape hinge": ("onshape-to-robot", four_bar(MOTOR + ONSHAPE + ONSHAPE_AXES, False), {}),
    "drake": (
        "Drake",
        four_bar(
            f"""{MOTOR}<drake:ball_constraint>
            <drake:ball_constraint_body_A name="coupler"/>
            <drake:ball_constraint_p_AP value="{COUPLER} 0 0"/>
            <drake:ball_constraint_body_B name="rocker"/>
            <drake:ball_constraint_p_BQ value="{ROCKER} 0 0"/></drake:ball_constraint>""",
            False,
        ),
        {},
    ),
    "side file": ("side file", four_bar("", False), {"robot.pkm.yaml": SIDE}),
}


@pytest.mark.parametrize("case", CASES)
def test_every_format_gives_the_same_four_bar(case, tmp_path):
    name, urdf, beside = CASES[case]
    for file, text in {"robot.urdf": urdf, **beside}.items():
        (tmp_path / file).write_text(text)
    found = check(tmp_path / "robot.urdf")
    assert (found.loop_formats, found.loops, found.mobility) == ([name], 1, 1)
    assert (found.motors, found.problems) == (["drive"], [])
    assert found.closure_error < 1e-8

    robot = load(tmp_path / "robot.urdf", side={"axes": ["x"]})
    for q in (-0.3, 0.5):
        expected = GROUND + ROCKER * np.cos(rocker_angle(np.pi / 2 + q))
        assert_allclose(robot.forward_kinematics([q]), [expected], atol=1e-9)


def test_a_coupling_gears_two_joints(tmp_path):
    (tmp_path / "gears.urdf").write_text(
        f"""<robot name="gears"><link name="base"/>{link("pinion", 0.1)}{link("tool0", 0.3)}
        {joint("drive", "continuous", "base", "pinion", 0, extra='independent="true"')}
        {joint("output", "continuous", "base", "tool0", 0.4)}
        <coupling name="mesh"><predecessor link="pinion"/><successor link="tool0"/>
        <ratio value="-0.25"/></coupling></robot>"""
    )
    robot = load(tmp_path / "gears.urdf")
    assert robot.axes == ("yaw",)
    assert_allclose(robot.inverse_kinematics([0.1]), [-0.4])


@pytest.mark.parametrize(
    ("kind", "axes", "mobility"),
    [
        ("fixed", "zz", 0),
        ("revolute", "zz", 1),
        ("prismatic", "zz", 1),
        ("cylindrical", "zz", 2),
        ("universal", "zx", 2),
        ("spherical", "zz", 3),
    ],
)
def test_a_loop_leaves_a_floating_body_the_freedoms_of_its_type(kind, axes, mobility, tmp_path):
    first, second = ({"x": "1 0 0", "z": "0 0 1"}[axis] for axis in axes)
    (tmp_path / "robot.urdf").write_text(
        f"""<robot name="body"><link name="base"/>{link("tool0", 1)}
        {joint("free", "floating", "base", "tool0", 0.5, 0.3)}
        <constraint name="held" type="{kind}"><parent link="base"/><parent_axis xyz="{first}"/>
        <child link="tool0"/><child_origin xyz="0.2 0.1 0"/><child_axis xyz="{second}"/>
        </constraint></robot>"""
    )
    found = check(tmp_path / "robot.urdf")
    assert (found.mobility, found.closure_error < 1e-8) == (mobility, True)


def test_an_idle_spin_is_counted_and_does_not_move_the_tool(tmp_path):
    urdf = four_bar(MOTOR + HINGE.replace("revolute", "spherical"))
    (tmp_path / "robot.urdf").write_text(
        urdf.replace('"knee" type="continuous"', '"knee" type="ball"')
    )
    found = check(tmp_path / "robot.urdf")
    assert (found.mobility, found.idle_spins, found.problems) == (2, 1, [])
    expected = GROUND + ROCKER * np.cos(rocker_angle(np.pi / 2 + 0.4))
    assert_allclose(load(tmp_path / "robot.urdf").forward_kinematics([0.4]), [expected], atol=1e-9)


def mate(z_axis, stub, slide=0.0):
    """The coupler's end is hinged to a stub, which a closing mate joins to the rocker."""
    rocker = rocker_angle(np.pi / 2)
    coupler = np.angle(GROUND + ROCKER * np.exp(1j * rocker) - 1j * CRANK)
    first = joint(
        "a",
        "fixed",
        "stub" if stub else "coupler",
        "closing_pin_1",
        COUPLER * (not stub),
        rocker - coupler,
    )
    second = joint("b", "fixed", "rocker", "closing_pin_2", ROCKER + slide)
    frames = '<link name="closing_pin_1"/><link name="closing_pin_2"/>' + first + second
    # Onshape slides along z, so turn that along the rocker.
    turned = frames.replace('rpy="0 0 ', f'rpy="0 {np.pi / 2} ') if z_axis == "along" else frames
    return four_bar(MOTOR + STUB * stub + turned)


@pytest.mark.parametrize(
    ("urdf", "kind", "mobility"),
    [
        (mate("across", stub=True), "fixed", 1),
        (mate("along", stub=True, slide=-0.1), "prismatic", 2),
        # These two lie like a weld, which would leave the loop rigid.
        (mate("along", stub=False), "prismatic", 1),
        (mate("across", stub=False), "spherical", 1),
    ],
    ids=["fastened", "slider", "slider at zero", "ball"],
)
def test_an_onshape_mate_is_read_as_what_it_is(urdf, kind, mobility, tmp_path):
    (tmp_path / "robot.urdf").write_text(urdf)
    assert [loop.kind for loop in read(tmp_path / "robot.urdf").loops] == [kind]
    found = check(tmp_path / "robot.urdf")
    assert (found.mobility, found.closure_error < 1e-8) == (mobility, True)
    assert any(f"closing_pin, so {kind} is taken" in warning for warning in found.warnings)


def test_aligned_onshape_frames_are_no_weld_if_that_would_tie_the_motors_together(tmp_path):
    names = ("base", "crank", "rod", "other_crank", "other_rod", "closing_pin_1", "closing_pin_2")
    five_bar = [f'<link name="{name}"/>' for name in names] + [
        joint("left", "continuous", "base", "crank", 0, np.pi / 2),
        joint("elbow", "continuous", "crank", "rod", 0.2, -np.pi / 2),
        joint("a", "fixed", "rod", "closing_pin_1", 0.3),
        joint("right", "continuous", "base", "other_crank", 0.1),
        joint("other_elbow", "continuous", "other_crank", "other_rod", 0.2, np.pi / 2),
        joint("b", "fixed", "other_rod", "closing_pin_2", 0.2, -np.pi / 2),
    ]
    (path := tmp_path / "robot.urdf").write_text(f"<robot>{''.join(five_bar)}</robot>")
    assert read(path, {"motors": ["left"]}).loops[0].kind == "fixed"
    assert read(path, {"motors": ["left", "right"]}).loops[0].kind == "spherical"
