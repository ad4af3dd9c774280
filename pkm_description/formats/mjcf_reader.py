"""Read MJCF from the model that MuJoCo compiles, in which every default and unit is resolved."""

import dataclasses
from pathlib import Path
from xml.etree.ElementTree import Element

import mujoco
import numpy as np

from .. import xml
from ..drawing import (
    SPRINGS,
    WORLD,
    Axis,
    Connection,
    Drawing,
    ball_axes,
    capsule,
    ellipsoid,
    free_axes,
)
from ..frames import from_quaternion
from ..model import Link, Shape
from ..names import Names, listed
from . import export_record
from .mjcf_actuators import read_actuators
from .mjcf_compiler import NO_MASS, Compiled, compile_mjcf
from .mjcf_equalities import read_equalities

_FREE, _BALL, _SLIDE, _HINGE = range(4)  # mjtJoint
_SHOWN_GROUPS = 3  # MuJoCo's viewer hides the others, so files keep their collision shapes there


def read_mjcf(root: Element, path: Path) -> tuple[Drawing, list[Element]]:
    """Return the drawing, and the record if pkm wrote the file."""
    compiled = compile_mjcf(root, path)
    model, record = compiled.model, export_record.from_mjcf(compiled.document)
    data = mujoco.MjData(model)
    mujoco.mj_kinematics(model, data)
    drawing = Drawing(root.get("model") or path.stem)

    link_names, joint_names = Names(), Names()
    given = [model.body(i).name for i in range(model.nbody)]
    bodies = _named(given, [f"body_{i}" for i in range(model.nbody)], link_names)
    given = [model.joint(i).name for i in range(model.njnt)]
    joints = _named(given, [f"{bodies[body]}_joint" for body in model.jnt_bodyid], joint_names)
    for index, name in enumerate(bodies):
        frame = from_quaternion(data.xpos[index], data.xquat[index])
        drawing.add_link(_link(compiled, index, name, drawing), frame)
        if index:
            joint = Connection(f"{name}_mount", bodies[model.body_parentid[index]], name)
            for own in np.flatnonzero(model.jnt_bodyid == index).tolist():
                joint.axes += _axes(model, data, own, joints[own], joint_names, drawing)
            drawing.connections.append(_classified(joint, model, index))
    # The sites of our own export only serve its equalities.
    for site in map(model.site, range(0 if record else model.nsite)):
        body = bodies[site.bodyid[0]]
        if site.name:
            frame = drawing.frames[body] @ from_quaternion(site.pos, site.quat)
            drawing.add_frame(link_names.new(site.name, "_site"), body, frame)

    read_equalities(model, bodies, joints, drawing, bool(record))
    read_actuators(model, joints, drawing, bool(record))
    for pair in () if record else compiled.document.findall("contact/exclude"):
        first, second = (pair.get(key, "") for key in ("body1", "body2"))
        if first != second and {first, second} <= set(bodies):
            drawing.exempt.append((first, second))
    # The armature of our own export only steadies the simulator.
    for index in range(0 if record else model.njnt):
        _add_armature(model, index, joints[index], bodies[model.jnt_bodyid[index]], drawing)
    _read_home(compiled, joints, drawing)
    _add_notes(compiled, drawing)
    return drawing, record


def _named(given: list[str], fallbacks: list[str], names: Names) -> list[str]:
    """MJCF needs no names. Those that the file gives are taken first."""
    given = [name and names.new(name) for name in given]
    return [name or names.new(other) for name, other in zip(given, fallbacks, strict=True)]


def _link(compiled: Compiled, index: int, name: str, drawing: Drawing) -> Link:
    model, body = compiled.model, compiled.model.body(index)
    frame, mass = from_quaternion(body.ipos, body.iquat), float(body.mass[0])
    mass *= mass > NO_MASS
    inertia = frame[:3, :3] * body.inertia @ frame[:3, :3].T * bool(mass)
    pairs = compiled.document.findall("contact/pair")
    paired = {pair.get(key) for pair in pairs for key in ("geom1", "geom2")}
    visuals, collisions = [], []
    for geom in map(model.geom, np.flatnonzero(model.geom_bodyid == index)):
        shapes = _shapes(compiled, geom.id)
        if not shapes and name != WORLD and geom.type != mujoco.mjtGeom.mjGEOM_PLANE:
            drawing.leave_out("shapes that are neither primitives nor mesh files", name)
        if geom.group[0] < _SHOWN_GROUPS:
            visuals += shapes
        if geom.contype[0] or geom.conaffinity[0] or geom.name in paired:
            collisions += shapes
    if model.body_gravcomp[index]:
        drawing.leave_out("gravity compensation", name)
    return Link(name, mass, frame[:3, 3], inertia, tuple(visuals), tuple(collisions))


def _shapes(compiled: Compiled, index: int) -> list[Shape]:
    model, geom = compiled.model, compiled.model.geom(index)
    origin, size = from_quaternion(geom.pos, geom.quat), np.array(geom.size)
    own_color = geom.matid[0] < 0 or (geom.rgba != (0.5, 0.5, 0.5, 1)).any()
    color = np.array(geom.rgba if own_color else model.mat_rgba[geom.matid[0]], float).round(6)
    match mujoco.mjtGeom(geom.type[0]).name.removeprefix("mjGEOM_"):
        case "SPHERE":
            return [Shape("sphere", size[:1], origin, color)]
        case "CYLINDER":
            return [Shape("cylinder", size[:2] * (1, 2), origin, color)]
        case "BOX":
            return [Shape("box", 2 * size, origin, color)]
        case "CAPSULE":
            return capsule(size[0], 2 * size[1], origin, color)
        case "ELLIPSOID":
            return ellipsoid(size, origin, color)
        case "MESH" if file := compiled.meshes.get(model.mesh(mesh := geom.dataid[0]).name):
            # MuJoCo moves a mesh to its principal axes, and the geom to make up for it.
            moved = from_quaternion(model.mesh_pos[mesh], model.mesh_quat[mesh])
            return [Shape("mesh", file.scale, origin @ np.linalg.inv(moved), color, file.path)]
    return []


def _axes(
    model: mujoco.MjModel, data: mujoco.MjData, index: int, name: str, names: Names, to: Drawing
) -> list[Axis]:
    joint, point = model.joint(index), np.array(data.xanchor[index])
    kind, dof = joint.type[0], joint.dofadr[0]
    if kind == _FREE:
        return free_axes([names.new(f"{name}_{n}") for n in range(1, 7)], point)
    if kind == _BALL:
        axes = ball_axes([names.new(f"{name}_{n}") for n in (1, 2, 3)], point, np.eye(3))
        if joint.limited[0] and model.body_jntnum[joint.bodyid[0]] > 1:
            to.leave_out("the range of a ball that is not its body's only joint", name)
    else:
        direction, position = np.array(data.xaxis[index]), float(joint.qpos0[0])
        axes = [
            Axis(name, "revolute" if kind == _HINGE else "prismatic", point, direction, position)
        ]
        if joint.limited[0]:
            axes[0].lower, axes[0].upper = joint.range.tolist()
    for axis in axes:
        axis.damping, axis.friction = model.dof_damping[dof], model.dof_frictionloss[dof]
    if joint.stiffness[0]:
        to.leave_out(SPRINGS, name)
    return axes


def _classified(joint: Connection, model: mujoco.MjModel, body: int) -> Connection:
    """Older files float a base on two or three slides in place of a free joint."""
    kinds = model.jnt_type[model.jnt_bodyid == body].tolist()
    joint.is_ball = kinds == [_BALL]
    if joint.is_ball and model.jnt_limited[ball := model.body_jntadr[body]]:
        joint.cone = float(model.jnt_range[ball, 1])
    joint.is_free = kinds == [_FREE] or kinds.count(_SLIDE) > 1
    return joint


def _add_armature(model: mujoco.MjModel, index: int, name: str, link: str, to: Drawing) -> None:
    """A link carries its rotor as a disc, which is exact if the hinge is on the ground."""
    armature, body = model.dof_armature[model.jnt_dofadr[index]], model.jnt_bodyid[index]
    if not armature or model.jnt_type[index] == _FREE:
        return
    on_ground = model.body_weldid[model.body_parentid[body]] == 0
    is_hinge = model.jnt_type[index] == _HINGE and model.body_jntnum[body] == 1
    if not (is_hinge and (on_ground or name in to.motors)):
        to.leave_out("armature, except of hinges that have motors or are on the ground", name)
        return
    axis = model.jnt_axis[index]
    inertia = to.links[link].inertia + armature * (np.eye(3) + np.outer(axis, axis)) / 2
    to.links[link] = dataclasses.replace(to.links[link], inertia=inertia)


def _read_home(compiled: Compiled, joints: list[str], drawing: Drawing) -> None:
    """A keyframe called home is where the author wants the robot to start."""
    key, model = compiled.document.find("keyframe/key[@name='home'][@qpos]"), compiled.model
    positions = xml.numbers("" if key is None else key.attrib["qpos"], "the keyframe home")
    if len(positions) == model.nq:
        for index in np.flatnonzero(model.jnt_type >= _SLIDE):
            drawing.assembly[joints[index]] = positions[model.jnt_qposadr[index]]
    elif key is not None:
        drawing.leave_out("a keyframe that does not give every joint", "home")


def _add_notes(compiled: Compiled, drawing: Drawing) -> None:
    if compiled.unweighed:
        drawing.notes.append(
            f"the mass of {listed(compiled.unweighed)} comes from a mesh that MuJoCo cannot read, "
            "and lacks that part; give it under `links` in a side file"
        )
    options = compiled.document.findall("option[@gravity]")
    if compiled.document.find("option/flag[@gravity='disable']") is not None:
        drawing.note_gravity(np.zeros(3))
    elif options:
        drawing.note_gravity(xml.vector(options[-1], "gravity", "MJCF"))
