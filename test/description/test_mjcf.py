"""MuJoCo's own kinematics, inertias and constraints are the reference."""

import mujoco
import numpy as np
import pytest
import trimesh
from numpy.testing import assert_allclose

from pkm_description.read import read
from pkm_kinematics import DescriptionError, check, load

from support.files import MJCF, TURNED, edited, save

CONNECT = '<connect name="pin" body1="left_rod" body2="right_rod" anchor="0.15 0.2 0"/>'
WITH_SITES = edited(
    MJCF,
    '<joint name="left_elbow"/>',
    '<joint name="left_elbow"/><site name="a" pos=".15 .2 0"/><site name="az" pos=".15 .2 .1"/>',
    '<joint name="right_elbow"/>',
    '<joint name="right_elbow"/><site name="b" pos="-.15 .2 0"/><site name="bz" pos="-.15 .2 .1"/>',
)
WITH_STUB = edited(
    MJCF,
    '<body name="tool0" pos="0.15 0.2 0"/>',
    '<body name="tool0" pos="0.15 0.2 0"/><body name="stub" pos=".15 .2 0" euler="0 0 40">'
    '<joint name="pin"/><geom type="sphere"/></body>',
)
TREE = """<mujoco><compiler eulerseq="zyx"/>
  <default><geom size=".02"/>
    <default class="stiff"><joint damping="2" range="-30 60"/></default></default>
  <worldbody><frame pos="0 .1 0" euler="10 0 0">
    <body name="a" pos=".1 .2 .3" euler="10 20 30" childclass="stiff">
      <joint name="a1" pos=".05 0 .02" axis="1 2 3" ref="25"/>
      <joint name="a2" type="slide" axis="0 1 1" ref=".1" range="-1 1"/>
      <joint name="a3" pos="0 .1 0" axis="1 0 0"/>
      <geom type="box" size=".1 .02 .03" pos=".1 0 0" euler="5 6 7"/>
      <body name="b" pos=".2 0 0" zaxis="1 1 0"><geom type="capsule" fromto="0 0 0 .1 .2 0"/>
        <body name="c" pos="0 .3 0"><joint name="c1" pos="0 0 .1"/>
          <geom type="ellipsoid" size=".1 .2 .3"/>
          <site name="tip" pos=".1 0 .2" euler="0 45 0"/><site name="c"/>
        </body></body></body></frame></worldbody></mujoco>"""


def five_bar(tmp_path, *pairs, text=MJCF, **files):
    return save(tmp_path, {"robot.xml": edited(text, *pairs)} | files)


def test_links_lie_and_weigh_as_in_mujoco(tmp_path, random):
    description = read(five_bar(tmp_path, text=TREE))
    model = mujoco.MjModel.from_xml_string(TREE)
    data = mujoco.MjData(model)
    data.qpos[:] = random.uniform(-1, 1, model.nq)
    mujoco.mj_kinematics(model, data)
    frames = description.frames([data.joint(j.name).qpos[0] for j in description.movable])
    for name in "abc":
        link, frame, body = description.links[name], frames[name], data.body(name)
        assert_allclose(frame[:3], np.c_[body.xmat.reshape(3, 3), body.xpos], atol=1e-12)
        assert_allclose(frame[:3] @ [*link.center, 1], body.xipos, atol=1e-12)
        axes = frame[:3, :3].T @ body.ximat.reshape(3, 3)
        assert_allclose(link.inertia, axes * model.body(name).inertia @ axes.T, atol=1e-12)
        assert link.mass == model.body(name).mass[0]
    site = data.site("tip")
    assert_allclose(frames["tip"][:3], np.c_[site.xmat.reshape(3, 3), site.xpos], atol=1e-12)
    assert "c_site" in frames
    joint = description.joints["a1"]
    assert_allclose([joint.lower, joint.upper, joint.damping], [-np.pi / 6, np.pi / 3, 2])
    assert description.assembly == pytest.approx({"a1": np.radians(25), "a2": 0.1})


@pytest.mark.parametrize(
    ("text", "closure", "kind"),
    [
        (MJCF, CONNECT, "spherical"),
        (WITH_SITES, '<connect site1="a" site2="b"/>', "spherical"),
        (WITH_SITES, '<connect site1="a" site2="b"/><connect site1="bz" site2="az"/>', "revolute"),
        (WITH_SITES, '<weld site1="a" site2="b" torquescale="0"/>', "spherical"),
        (WITH_STUB, '<weld body1="stub" body2="right_rod"/>', "fixed"),
        (WITH_STUB, '<weld body1="right_rod" body2="stub" anchor=".1 .2 .3"/>', "fixed"),
        (MJCF.replace('"left_elbow"', '"left_elbow" type="ball"'), CONNECT, "spherical"),
    ],
    ids=["anchor", "sites", "hinge", "point weld", "weld", "weld with anchor", "ball joint"],
)
def test_every_closure_gives_the_same_five_bar(text, closure, kind, tmp_path):
    path = five_bar(tmp_path, CONNECT, closure, text=text)
    # Between two balls the rod spins, and the tool with it.
    side = {"axes": ["x", "y"]} if "ball" in text else None
    found, robot = check(path, side=side), load(path, side=side)
    assert (found.loop_formats, found.loops, found.problems) == (["MJCF"], 1, [])
    assert found.mobility == 2 + ("ball" in text)
    assert (robot.tool_frame, robot.description.loops[0].kind) == ("tool0", kind)
    assert_allclose(robot.home, (0, 0.4), atol=1e-9)
    assert_allclose(robot.forward_kinematics((0.3, 0)), TURNED, atol=1e-5)


def test_joint_and_tendon_equalities_hold_where_mujoco_says(tmp_path, random):
    text = TREE.replace(
        "</mujoco>",
        """<tendon><fixed name="t"><joint joint="a2" coef="2"/><joint joint="c1" coef="-1"/>
        <joint joint="a1" coef=".5"/></fixed></tendon><equality><tendon tendon1="t" polycoef=".1"/>
        <joint joint1="a1" joint2="a3" polycoef=".2 -3 0 0 0"/><joint joint1="a2"/></equality>
        <option jacobian="dense"><flag contact="disable" limit="disable"/></option></mujoco>""",
    )
    couplings = read(five_bar(tmp_path, text=text)).couplings
    model = mujoco.MjModel.from_xml_string(text)
    data = mujoco.MjData(model)
    data.qpos[:] = random.uniform(-1, 1, model.nq)
    mujoco.mj_forward(model, data)
    errors = [
        sum(weight * data.joint(name).qpos[0] for name, weight in c.weights.items()) - c.offset
        for c in couplings
    ]
    assert_allclose(sorted(errors), sorted(data.efc_pos), atol=1e-12)


@pytest.mark.parametrize(
    ("actuator", "effort"),
    [
        ('<motor joint="left_shoulder" gear="-25" ctrlrange="-2 2"/>', 50),
        ('<motor joint="left_shoulder" gear="2" ctrlrange="-9 9" forcerange="-3 4"/>', 6),
        ('<position joint="left_shoulder" kp="50" ctrlrange="-1 1" forcerange="-7 7"/>', 7),
        ('<position joint="left_shoulder" kp="50" ctrlrange="-1 1"/>', np.inf),
        ('<general tendon="belt" gainprm="4" ctrlrange="-1 1"/>', 2),
    ],
)
def test_an_actuator_is_a_motor_with_the_effort_that_mujoco_gives(actuator, effort, tmp_path):
    belt = '<tendon><fixed name="belt"><joint joint="left_shoulder" coef=".5"/></fixed></tendon>'
    first = '<motor joint="left_shoulder" ctrlrange="-10 10"/>'
    path = five_bar(tmp_path, first, actuator, "<equality>", belt + "<equality>")
    description = read(path)
    assert description.motors == ("left_shoulder", "right_shoulder")
    assert description.joints["left_shoulder"].effort == effort
    model = mujoco.MjModel.from_xml_path(str(path))
    data, forces = mujoco.MjData(model), []
    for control in (-1e3, 1e3) if effort < np.inf else ():
        data.ctrl[0] = control
        mujoco.mj_forward(model, data)
        forces.append(abs(data.qfrc_actuator[0]))
    assert min(forces, default=np.inf) == pytest.approx(effort)


def test_a_rotor_on_the_ground_has_mujocos_inertia(tmp_path):
    from pkm_dynamics import Dynamics

    efforts = []
    for armature in (0, 0.02):
        path = five_bar(tmp_path, '"left_shoulder"', f'"left_shoulder" armature="{armature}"')
        robot = load(path)
        efforts.append(Dynamics(robot).torques(robot.home, (0, 0), (1, 2)))
    turning = robot.jacobian(robot.home)[0] @ (1, 2)
    assert_allclose(efforts[1] - efforts[0], (0.02 * turning, 0), atol=1e-9)


def test_includes_are_found_however_they_were_saved(tmp_path):
    body = MJCF[MJCF.index('<body name="right_crank"') : MJCF.index("</worldbody>")]
    files = {
        "parts/arm.xml": '<mujocoinclude><include file="deep.xml"/></mujocoinclude>',
        "parts/deep.xml": f"<!-- à -- droite --><mujoco>{body}</mujoco>".encode("utf-16"),
    }
    path = five_bar(tmp_path, body, r'<include file="parts\arm.xml"/>', **files)
    assert_allclose(load(path).forward_kinematics((0.3, 0)), TURNED, atol=1e-5)


def test_an_attached_model_is_read_with_its_prefix(tmp_path):
    inner = edited(
        MJCF, "<worldbody>", '<worldbody><body name="base">', "</worldbody>", "</body></worldbody>"
    )
    scene = """<mujoco><asset><model name="arm" file="arm/five_bar.xml"/></asset><worldbody>
      <body pos="1 0 0"><attach model="arm" body="base" prefix="arm/"/></body>
      </worldbody></mujoco>"""
    robot = load(
        save(tmp_path, {"scene.xml": scene, "arm/five_bar.xml": inner}), side={"tool": "arm/tool0"}
    )
    assert robot.motors == ("arm/left_shoulder", "arm/right_shoulder")
    assert_allclose(robot.forward_kinematics((0.3, 0)), np.add(TURNED, (1, 0)), atol=1e-5)


MESH = (
    "<default>",
    '<compiler meshdir="meshes"/><asset><mesh file="block.stl" scale="2 2 2"/>'
    '<texture name="t" type="2d" file="lost.png"/><material name="m" texture="t"/>'
    "</asset><default>",
    '<geom fromto="0 0 0 0 0.2 0"/>',
    '<geom type="mesh" mesh="block" material="m" pos="0 .1 0" euler="0 0 90" contype="1"/>',
)


def test_a_mesh_gives_its_mass_and_keeps_its_own_frame(tmp_path):
    block = trimesh.creation.box((0.01, 0.02, 0.03)).apply_translation((0.01, 0, 0))
    path = five_bar(tmp_path, *MESH, **{"meshes/block.stl": block.export(file_type="stl")})
    link = read(path).links["left_crank"]
    assert_allclose([link.mass, *link.center], [0.048, 0, 0.12, 0], atol=1e-7)
    for (shape,) in (link.shapes, link.collisions):
        assert (shape.mesh, *shape.size) == (f"file://{tmp_path}/meshes/block.stl", 2, 2, 2)
        assert_allclose(shape.origin[:2], [[0, -1, 0, 0], [1, 0, 0, 0.1]], atol=1e-7)


@pytest.mark.parametrize("files", [{}, {"meshes/block.stl": "version 1 of a pointer to it"}])
def test_a_mesh_that_cannot_be_read_is_a_note(files, tmp_path):
    found = check(five_bar(tmp_path, *MESH, **files))
    assert (found.problems, found.mobility) == ([], 2)
    assert "the mass of left_crank comes from a mesh" in " ".join(found.warnings)


def test_shapes_are_visible_or_colliding_as_in_mujoco(tmp_path):
    hidden = '<geom type="box" size=".1 .2 .3" group="3" contype="1"/><geom fromto'
    link = read(five_bar(tmp_path, "<geom fromto", hidden)).links["left_crank"]
    assert [(s.kind, *s.size) for s in link.collisions] == [("box", 0.2, 0.4, 0.6)]
    assert [s.kind for s in link.shapes] == ["cylinder", "sphere", "sphere"]
    assert_allclose(sorted(s.origin[1, 3] for s in link.shapes), [0, 0.1, 0.2], atol=1e-12)


@pytest.mark.parametrize(
    ("old", "new", "note"),
    [
        ('"left_elbow"', '"left_elbow" stiffness="3"', "`locked` (left_elbow)"),
        ('"left_elbow"', '"left_elbow" armature="1"', "armature"),
        ("<default>", '<option gravity="0 0 0"/><default>', "gravity"),
        ("<default>", '<option><flag gravity="disable"/></option><default>', "gravity"),
        ('ctrlrange="-10 10"/>', 'ctrlrange="0 1"/><motor joint="right_shoulder"/>', "one-sided"),
        ("</equality>", '<weld name="w" body1="tool0" active="false"/></equality>', "inactive"),
        (
            "</worldbody>",
            '<body name="m" mocap="true"/></worldbody>'
            '<equality><weld body1="m" body2="tool0"/></equality>',
            "mocap",
        ),
    ],
)
def test_what_is_left_out_is_named(old, new, note, tmp_path):
    found = check(five_bar(tmp_path, old, new))
    assert (found.problems, found.mobility) == ([], 2)
    assert any(warning.startswith("left out") and note in warning for warning in found.warnings)


def test_the_home_keyframe_chooses_the_assembly(tmp_path):
    robot = load(five_bar(tmp_path))
    joints = " ".join(map(str, robot.joint_positions((0.05, 0.35))))
    key = f'<keyframe><key name="home" qpos="{joints}"/></keyframe></mujoco>'
    assert_allclose(load(five_bar(tmp_path, "</mujoco>", key)).home, (0.05, 0.35), atol=1e-9)


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ('name="left_elbow"', 'nmae="left_elbow"', 'MuJoCo refuses robot.xml.*<joint nmae="left_e'),
        ('body2="right_rod"', 'body2="rihgt_rod"', "rihgt_rod"),
        (
            CONNECT,
            '<joint joint1="left_elbow" joint2="right_elbow" polycoef="0 1 1"/>',
            "not linear",
        ),
        (
            "<equality>",
            '<tendon><spatial name="s"><site site="a"/><site site="bz"/></spatial></tendon>'
            '<equality><tendon tendon1="s"/>',
            "spatial tendon",
        ),
        ("<default>", '<include file="robot.xml"/><default>', "includes itself"),
        ("<default>", '<include file="lost.xml"/><default>', "cannot find 'lost.xml'"),
        ("<default>", '<include file="part.xml"/>' * 201 + "<default>", "limit of 200 files"),
        ("<worldbody>", '<worldbody><replicate count="1000000"><body/></replicate>', "20000 elem"),
        ("<worldbody>", "<worldbody>" + "<body/>" * 500, "over the limit of 500"),
        ("<worldbody>", '<worldbody><flexcomp name="cloth"/>', "must be rigid"),
    ],
    ids=range(10),
)
def test_a_mistake_or_a_limit_is_named(old, new, cause, tmp_path):
    with pytest.raises(DescriptionError, match=cause):
        load(five_bar(tmp_path, old, new, text=WITH_SITES, **{"part.xml": "<mujoco/>"}))


@pytest.mark.parametrize(
    "actuators",
    [
        '<motor joint="left_shoulder" ctrlrange="0 3"/>',
        '<motor joint="left_shoulder" gear="-2" ctrlrange="0 3"/>',
        '<general joint="left_shoulder" gainprm="-4" ctrlrange="-1 0"/>',
        '<position joint="left_shoulder" kp="50" forcerange="-7 0"/>',
        '<motor joint="left_shoulder" ctrlrange="0 3"/>'
        '<motor joint="left_shoulder" ctrlrange="-3 0"/>',
    ],
)
def test_an_actuator_that_acts_one_way_has_mujocos_bounds(actuators, tmp_path):
    path = five_bar(tmp_path, '<motor joint="left_shoulder" ctrlrange="-10 10"/>', actuators)
    model = mujoco.MjModel.from_xml_path(str(path))
    data, forces = mujoco.MjData(model), []
    for control in (-1e3, 1e3):
        data.ctrl[:] = control
        mujoco.mj_forward(model, data)
        forces.append(data.qfrc_actuator[0])
    assert_allclose(load(path).effort_bounds, [sorted(forces), [-10, 10]])
    assert not read(path, {"motors": ["left_elbow", "right_shoulder"]}).ratings.sheets


def test_bodies_that_the_file_excludes_from_contact_are_exempt(tmp_path):
    pair = '<contact><exclude body1="left_crank" body2="right_rod"/></contact><equality>'
    assert read(five_bar(tmp_path, "<equality>", pair)).exempt == {
        frozenset(["left_crank", "right_rod"])
    }


def test_a_refused_file_leaves_no_log_of_mujocos(tmp_path, monkeypatch, capfd):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(DescriptionError, match="finite"):
        read(five_bar(tmp_path, 'pos="0.15 0 0"', 'pos="nan 0 0"'))
    assert [file.name for file in tmp_path.iterdir()] == ["robot.xml"]
    assert not any(capfd.readouterr())
