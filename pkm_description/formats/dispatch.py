"""Turn a file of any format into a native URDF."""

from collections.abc import Collection
from pathlib import Path
from xml.etree.ElementTree import Element

from ..spanning_tree import to_urdf
from . import export_record, onshape
from .loops import Native, to_native
from .sdf_reader import read_sdf


def native_urdf(root: Element, path: Path, motors: Collection[str]) -> Native:
    """Convert by the top element. `motors` are those that the user names."""
    if root.tag == "robot":
        return to_native(root, path, motors)
    if root.tag == "mujoco":
        from .mjcf_reader import read_mjcf  # MuJoCo is slow to import

        name, (drawing, record) = "MJCF", read_mjcf(root, path)
    else:
        name, (drawing, record) = "SDF", read_sdf(root, path)
    export_record.restore(drawing, record)
    urdf, free_joints, notes = to_urdf(drawing, motors)
    export_record.restore_roles(urdf, record)
    declared = len(urdf.findall("constraint"))
    notes += [] if record else onshape.add_loops(urdf, path, motors)
    formats = [name] + ["onshape-to-robot"] * (len(urdf.findall("constraint")) > declared)
    return Native(urdf, formats, free_joints, notes)
