import numpy as np
import pytest
from numpy.testing import assert_allclose

from pkm_kinematics import InputError, read_scene

from support.robots import ROOT


def test_a_version_1_scene():
    scene = read_scene(ROOT / "test/stored/scene_v1/scene.yaml")
    kinds = ["plane", "box", "cylinder", "sphere", "mesh", "box"]
    assert [each.kind for each in scene.obstacles] == kinds
    assert [each.name for each in scene.obstacles if each.held] == ["part"]
    assert scene.margin == 0.002
    assert_allclose(scene["table"].origin[:3, 2:], [[0, 0], [0, 0], [1, -0.7]])
    assert_allclose(scene["wall"].rpy, (0, 0, np.pi / 2))
    assert_allclose(scene["post"].size, (0.02, 0.2))
    assert scene["ramp"].mesh.triangles.shape == (4, 3)
    assert_allclose(scene["ramp"].mesh.vertices.max(axis=0), 0.1)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("version: 2", "this release reads `version: 1`"),
        ("version: 1\nobstacle: {}", "unknown key 'obstacle'"),
        ("version: 1\nobstacles: [a]", "must map names to shapes"),
        ("version: 1\nobstacles: {a: {box: [1, 1, 1], sphere: 1}}", "exactly one of"),
        ("version: 1\nobstacles: {a: {box: [1, 1]}}", "box of a needs 3"),
        ("version: 1\nobstacles: {a: {sphere: -1}}", "above zero"),
        ("version: 1\nobstacles: {a: {sphere: 1, scale: 2}}", "unknown key 'scale'"),
        ("version: 1\nobstacles: {a: {plane: [0, 0, 0]}}", "normal of a"),
        ("version: 1\nobstacles: {a: {mesh: gone.stl}}", "no mesh file"),
        ("version: 1\nobstacles: {a: {mesh: scene.yaml}}", "as a mesh"),
        ("version: 1\nheld: {a: {plane: [0, 0, 1]}}", "cannot be held"),
        ("version: 1\nheld: {a: {sphere: 1}}\nobstacles: {a: {sphere: 1}}", "two obstacles"),
    ],
)
def test_a_wrong_scene_is_refused_with_its_cause(tmp_path, text, cause):
    (tmp_path / "scene.yaml").write_text(text)
    with pytest.raises(InputError, match=cause):
        read_scene(tmp_path / "scene.yaml")


def test_a_scene_takes_lists_as_a_side_file_does(tmp_path):
    (file := tmp_path / "scene.yaml").write_text(
        "version: 1\nobstacles: {a: {box: 1 2 3, xyz: [10 mm 0 0.5 m]}}"
    )
    assert_allclose(
        [read_scene(file)["a"].size, read_scene(file)["a"].xyz], [[1, 2, 3], [0.01, 0, 0.5]]
    )
