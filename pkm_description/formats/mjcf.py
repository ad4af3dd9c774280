"""Write MuJoCo's MJCF. Joint positions mean what they do in the URDF, and start at home."""

import itertools
from pathlib import Path
from xml.etree.ElementTree import Element

import numpy as np
from numpy.typing import ArrayLike

from pkm_core.arrays import Array

from ..drawing import massless_link
from ..frames import quaternion, transform
from ..gravity import gravity_vector
from ..model import Assembled, Description, Joint, Link, Shape
from ..names import Names
from ..renaming import for_mjcf
from ..simulator_tree import regularize_inertias, split_loops, zero_at_home
from ..xml import add, to_text
from . import export_record

TIME_STEP = 2.5e-4

_MESH_TYPES = (".stl", ".obj")
_VISUAL = {"contype": 0, "conaffinity": 0}
_COLLISION = {"group": 3}  # which the viewer hides


def to_mjcf(
    model: Assembled, payload: float = 0.0, meshes: bool = True, gravity: ArrayLike = True
) -> str:
    """Write the model: loops are stiff equalities, motors are actuators, and nothing collides."""
    renamed = for_mjcf(model)
    description, shifts = zero_at_home(renamed.model, payload)
    split = split_loops(description, ("universal", "prismatic", "cylindrical"))
    description = regularize_inertias(split, mass_fraction=1e-6, min_moment_ratio=1e-6)

    root = Element("mujoco", model=model.description.name)
    add(root, "compiler", angle="radian", inertiafromgeom="false")
    option = add(
        root, "option", timestep=TIME_STEP, integrator="RK4", gravity=gravity_vector(gravity)
    )
    add(option, "flag", contact="disable")
    defaults = add(root, "default")
    stiff = {"solref": (2 * TIME_STEP, 1), "solimp": (0.9999, 0.9999, 0.001)}
    add(defaults, "equality", **stiff)
    add(defaults, "joint", solreffriction=stiff["solref"], solimpfriction=(0.999, 0.999, 0.001))
    add(defaults, "site", size=0.002, group=3)
    assets = add(root, "asset")

    bodies = {description.root: add(root, "worldbody")}
    for joint in description.joints.values():
        body = bodies[joint.child] = add(
            bodies[joint.parent], "body", **_pose_attributes(joint.origin)
        )
        body.set("name", joint.child)
        _add_inertial(body, description.links[joint.child])
        if joint.kind != "fixed":
            kind = "hinge" if joint.kind == "revolute" else "slide"
            losses = {"damping": max(joint.damping, 0.0), "frictionloss": max(joint.friction, 0.0)}
            losses |= _steadying(joint, description.links[joint.child])
            add(
                body,
                "joint",
                name=joint.name,
                type=kind,
                axis=joint.axis,
                ref=shifts.get(joint.name, 0),
                **losses,
            )
    for link in description.links.values():
        for shapes, use in ((link.shapes, _VISUAL), (link.collisions, _COLLISION)):
            for shape in shapes:
                if shape.kind != "mesh" or meshes:
                    _add_shape(bodies[link.name], assets, shape, use)
    add(bodies[renamed.model.description.tool], "site", name="tool")

    _add_equalities(root, bodies, description, model.size)
    actuators = add(root, "actuator")
    for name in model.description.motors:
        limit = model.description.joints[name].effort
        ends = model.description.ratings.sheet(name).effort_range(limit)
        rated = {"ctrlrange": ends} if np.isfinite(limit) else {}
        add(actuators, "motor", name=name, joint=name, **rated)

    links = {
        name: link if link.mass and name != description.root else massless_link(name)
        for name, link in description.links.items()
    }
    written = export_record.Written(renamed, split, description, links, ["effort"])
    export_record.add_to_mjcf(root, export_record.record_of(model.description, written))
    return to_text(root)


def unsupported_meshes(description: Description) -> list[str]:
    """Name the mesh files that `to_mjcf` leaves out, since MuJoCo does not read their type."""
    shapes = (s for link in description.links.values() for s in link.shapes + link.collisions)
    files = (Path(shape.mesh) for shape in shapes if shape.kind == "mesh")
    return [file.name for file in files if file.suffix.lower() not in _MESH_TYPES]


def _steadying(joint: Joint, link: Link) -> dict[str, float]:
    """RK4 cannot follow a damper on a light link, so add the inertia that implicit steps do."""
    own = joint.axis @ link.inertia @ joint.axis if joint.kind == "revolute" else link.mass
    return {"armature": joint.damping * TIME_STEP} if joint.damping * TIME_STEP > own else {}


def _pose_attributes(frame: Array) -> dict[str, Array]:
    return {"pos": frame[:3, 3], "quat": quaternion(frame)}


def _add_inertial(body: Element, link: Link) -> None:
    if link.mass:
        values, vectors = np.linalg.eigh(link.inertia)
        frame = transform(link.center)
        frame[:3, :3] = vectors * [1, 1, np.linalg.det(vectors)]
        add(body, "inertial", mass=link.mass, diaginertia=values, **_pose_attributes(frame))


def _add_shape(body: Element, assets: Element, shape: Shape, use: dict[str, int]) -> None:
    attributes = {"rgba": shape.color, **use, **_pose_attributes(shape.origin)}
    if shape.kind == "mesh":
        path = Path(shape.mesh.removeprefix("file://"))
        if path.suffix.lower() in _MESH_TYPES and path.is_file():
            name = f"mesh_{len(assets)}"
            add(assets, "mesh", name=name, file=path, scale=shape.size, inertia="shell")
            add(body, "geom", type="mesh", mesh=name, **attributes)
    elif (shape.size > 0).all():
        halves = {"box": [0.5], "cylinder": [1, 0.5], "sphere": [1.0]}[shape.kind]
        add(body, "geom", type=shape.kind, size=shape.size * halves, **attributes)


def _add_equalities(
    root: Element, bodies: dict[str, Element], description: Description, size: float
) -> None:
    tendons, equalities, numbers = add(root, "tendon"), add(root, "equality"), itertools.count(1)
    taken = Names()
    for loop in description.loops:
        # A hinge is two balls on its axis.
        for along in (-size / 4, size / 4) if loop.kind == "revolute" else (0,):
            names = [f"loop_site_{next(numbers)}" for _ in range(2)]
            ends = (loop.parent, loop.parent_frame), (loop.child, loop.child_frame)
            for name, (link, frame) in zip(names, ends, strict=True):
                add(
                    bodies[link],
                    "site",
                    name=name,
                    **_pose_attributes(frame @ transform((0, 0, along))),
                )
            add(
                equalities,
                "weld" if loop.kind == "fixed" else "connect",
                name=taken.new(loop.name),
                site1=names[0],
                site2=names[1],
            )
    for number, coupling in enumerate(description.couplings, 1):
        tendon = add(tendons, "fixed", name=f"coupling_{number}")
        for joint, weight in coupling.weights.items():
            add(tendon, "joint", joint=joint, coef=weight)
        add(equalities, "tendon", tendon1=f"coupling_{number}")
