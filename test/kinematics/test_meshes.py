"""Meshes, as links and as obstacles, against the primitives that they approximate."""

import re

import pytest
import trimesh

from pkm_description.meshes import Mesh, coarsened, read_mesh
from pkm_dynamics import Dynamics
from pkm_kinematics import CollisionError, Obstacle, Scene, check, load
from pkm_planner import plan_move

from support.robots import dynamics_of, robot_named

HOME = (0, 0, -0.48)
COLLADA = """<COLLADA xmlns="http://www.collada.org/2005/11/COLLADASchema" version="1.4.1">
<asset><unit meter="0.001"/><up_axis>Z_UP</up_axis></asset>
<library_geometries><geometry id="g"><mesh>
<source id="p"><float_array id="a" count="9">0 0 0 100 0 0 0 200 300</float_array>
<technique_common><accessor source="#a" count="3" stride="3"><param name="X" type="float"/>
<param name="Y" type="float"/><param name="Z" type="float"/></accessor></technique_common></source>
<vertices id="v"><input semantic="POSITION" source="#p"/></vertices>
<triangles count="1"><input semantic="VERTEX" source="#v" offset="0"/><p>0 1 2</p></triangles>
</mesh></geometry></library_geometries>
<library_visual_scenes><visual_scene id="s"><node id="n"><translate>0 0 50</translate>
<instance_geometry url="#g"/></node></visual_scene></library_visual_scenes>
<scene><instance_visual_scene url="#s"/></scene></COLLADA>"""


@pytest.fixture(scope="module")
def meshed_r4(tmp_path_factory):
    """Its cylinders are prisms of 24 sides, from an STL file in millimetres."""
    folder = tmp_path_factory.mktemp("meshed")
    trimesh.creation.cylinder(1000, 1000, sections=24).export(folder / "prism.stl")

    def as_mesh(cylinder):
        r, length = (float(re.search(f'{key}="(.*?)"', cylinder[0])[1]) for key in ("us", "th"))
        return f'<mesh filename="prism.stl" scale="{r / 1e3} {r / 1e3} {length / 1e3}"/>'

    (folder / "r4.urdf").write_text(re.sub("<cylinder .*?/>", as_mesh, robot_named("r4").urdf))
    return load(folder / "r4.urdf")


def test_links_of_meshes_are_as_far_apart_as_their_primitives(meshed_r4):
    poses = [HOME, (0.3, 0.2, -0.4), (0.35, 0.35, -0.3), (0.1, -0.4, -0.3)]
    exact, found = robot_named("r4").clearance(poses), meshed_r4.clearance(poses)
    assert found.distance == pytest.approx(exact.distance, abs=5e-4)


def test_links_of_meshes_collide_when_their_primitives_do(meshed_r4):
    times = []
    for dynamics in (dynamics_of("r4"), Dynamics(meshed_r4)):
        plan_move(dynamics, HOME, (0.25, 0.2, -0.4), 1)
        with pytest.raises(CollisionError, match="rod_3a hits rod_4b") as refusal:
            plan_move(dynamics, HOME, (0.4, 0.4, -0.1), 3)
        times.append(float(re.search(r"t = (\S+) s", str(refusal.value))[1]))
    assert times[1] == pytest.approx(times[0], abs=0.01)


def test_the_tool_may_enter_a_hollow_mesh_but_not_cross_its_wall():
    ring = trimesh.creation.torus(0.15, 0.01, 128, 32)
    obstacle = Obstacle("ring", "mesh", xyz=(0, 0, -0.55), mesh=(ring.vertices, ring.faces))
    dynamics, inside = dynamics_of("r4").in_scene(Scene([obstacle])), (0, 0, -0.56)
    plan_move(dynamics, HOME, inside, 0.2)
    with pytest.raises(CollisionError, match="hits ring"):
        plan_move(dynamics, inside, (0.1, 0, -0.56), 0.2)


@pytest.mark.parametrize(
    ("content", "cause"),
    [("no mesh", "no triangles"), ("version https://git-lfs.github.com/spec/v1", "git lfs pull")],
)
def test_meshes_that_cannot_be_read_get_one_warning(tmp_path, caplog, content, cause):
    text = robot_named("r4").urdf
    for tag in ("cylinder", "sphere"):
        (tmp_path / f"{tag}.stl").write_text(content)
        text = re.sub(f"<{tag} .*?/>", f'<mesh filename="{tag}.stl"/>', text)
    (file := tmp_path / "r4.urdf").write_text(text)
    robot = load(file)
    assert robot.clearance(HOME).clear
    assert robot.in_scene(Scene(margin=0.01)).clearance(HOME).clear
    (note,) = check(file).warnings
    assert caplog.messages == [f"r4: {note}"]
    assert re.search(f"2 mesh file.* base_link, .* not checked.*cylinder.stl.*{cause}", note)


def test_a_collada_file_keeps_its_unit_and_its_axes(tmp_path):
    (tmp_path / "part.dae").write_text(COLLADA)
    vertices = read_mesh(tmp_path / "part.dae").vertices
    assert vertices.min(axis=0) == pytest.approx([0, 0, 0.05])
    assert vertices.max(axis=0) == pytest.approx([0.1, 0.2, 0.35])


def test_a_coarsened_mesh_keeps_its_shape():
    ball = trimesh.creation.icosphere(5)
    coarse = coarsened(Mesh(ball.vertices, ball.faces), 2000)
    assert 500 < len(coarse.triangles) <= 2000
    assert trimesh.Trimesh(*coarse).volume == pytest.approx(ball.volume, rel=0.03)
