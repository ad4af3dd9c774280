"""One stack for all: each test leaves the scene as the file has it."""

import io

import numpy as np
import pytest
import trimesh
from matplotlib.image import imread
from pkm_interfaces import srv
from pkm_interfaces.msg import Obstacle, Status
from scipy.ndimage import binary_erosion
from visualization_msgs.msg import Marker, MarkerArray

from support.browser import needs_chromium, page_at
from support.robots import EXAMPLES
from support.stack import running

HOME, LEFT, RIGHT = (0, 0, -0.48), (-0.18, 0, -0.56), (0.18, 0, -0.56)


@pytest.fixture(scope="module")
def cell():
    with running("r4", "--scene", str(EXAMPLES / "cell.yaml"), viewer=True) as (stack, client):
        yield stack, client
        assert "Traceback" not in stack.output


@pytest.fixture
def client(cell):
    return cell[1]


def ball(name, xyz, radius=0.01):
    return Obstacle(name=name, kind="sphere", size=[radius], xyz=np.array(xyz, float))


def test_a_blocked_move_is_refused_and_can_go_round(client):
    assert client.move(LEFT, duration=0.3).status.code == Status.OK
    refused = client.move(RIGHT, duration=0.3).status
    assert refused.code == Status.LIMIT
    assert "divider" in refused.message
    result = client.result(client.begin("move_around", target=RIGHT, duration=0.5))
    assert result.status.code == Status.OK, result.status.message
    assert list(result.pose) == pytest.approx(RIGHT)
    client.service("plan_move_around", srv.PlanMove)
    assert client.call("plan_move_around", target=LEFT, duration=1.0).status.code == Status.OK
    assert client.move(HOME, duration=0.3).status.code == Status.OK


def test_the_controller_checks_a_trajectory_against_the_newest_scene(client):
    trajectory = client.call("plan_move", target=(0, 0.2, -0.48), duration=0.3).trajectory
    assert "pin" in client.call("edit_scene", add=[ball("pin", (0, 0.2, -0.48))]).names
    refused = client.result(client.begin("execute", trajectory=trajectory)).status
    assert refused.code == Status.LIMIT
    assert "plate and pin overlap" in refused.message
    found = client.call("clearance", pose=(0, 0.2, -0.48))
    assert (found.clear, found.bodies[1]) == (False, "pin")
    assert found.distance < 0
    assert "pin" not in client.call("edit_scene", remove=["pin"]).names


def test_a_held_object_moves_with_the_tool_until_it_is_released(client):
    client.call("edit_scene", add=[ball("bead", (0.04, 0, -0.5))], hold=["bead"])
    markers = client.listen(
        MarkerArray, "scene_markers", lambda m: m.markers[-1].ns == "bead", latched=True
    )
    bead = markers.markers[-1]
    assert (bead.type, bead.header.frame_id) == (Marker.SPHERE, "tool0")
    assert (bead.scale.z, bead.pose.position.z) == pytest.approx((0.02, -0.02))
    moving = client.begin_moving(target=(0, 0.1, -0.48), duration=2.0)
    assert client.call("edit_scene", release=["bead"]).status.code == Status.BUSY
    assert client.result(moving).status.code == Status.OK
    client.call("edit_scene", release=["bead"])
    left = client.call("get_scene").scene.obstacles[-1]
    assert not left.held
    assert left.xyz == pytest.approx((0.04, 0.1, -0.5), abs=1e-6)
    client.call("edit_scene", remove=["bead"])


@pytest.mark.parametrize(
    ("edit", "cause"),
    [
        ({"remove": ["nothing"]}, "unknown obstacle"),
        ({"add": [ball("plate", HOME)]}, "name of a link"),
        ({"add": [ball("bad", HOME, np.nan)]}, "finite"),
        (
            {"add": [Obstacle(name="m", kind="mesh", vertices=[0.0] * 3, triangles=[0, 1, 2])]},
            "index",
        ),
        ({"hold": ["table"]}, "cannot be held"),
        ({"clear": True, "margin": [-1.0]}, "margin"),
    ],
)
def test_a_bad_edit_changes_nothing(client, edit, cause):
    before = client.call("get_scene").scene.revision
    status = client.call("edit_scene", **edit).status
    assert status.code == Status.INVALID
    assert cause in status.message
    assert client.call("get_scene").scene.revision == before


def test_the_next_request_to_any_node_finds_an_edit(client):
    """The mesh takes longer to arrive than the answer does."""
    shell = trimesh.creation.icosphere(5, 0.02)
    mesh = {"vertices": shell.vertices.ravel().tolist(), "triangles": shell.faces.ravel().tolist()}
    added = Obstacle(name="shell", kind="mesh", xyz=np.array([0, -0.2, -0.46]), **mesh)
    for edit, clear in [({"add": [added]}, False), ({"remove": ["shell"]}, True)] * 2:
        assert client.call("edit_scene", **edit).status.code == Status.OK
        assert client.call("clearance", pose=(0, -0.2, -0.48)).clear == clear
        planned = client.call("plan_move", target=(0, -0.2, -0.48), duration=1.0)
        assert (planned.status.code == Status.OK) == clear
    assert not client.status().fault


@needs_chromium
def test_the_browser_draws_the_scene_and_goes_round_it(cell, tmp_path):
    stack, client = cell
    name = "<b>*lamp*</b>"
    assert client.move(HOME, duration=0.3).status.code == Status.OK
    client.call("edit_scene", add=[ball(name, (0, -0.12, -0.5))])
    with page_at(stack.expect(r"view at (\S+)"), 1100, 750) as page:
        page.get_by_text("r4: holding").wait_for()
        page.get_by_label("y (m)").fill("-0.24")
        page.get_by_role("button", name="Go").click()
        page.get_by_text(f"part hits {name}").wait_for()
        page.get_by_label("Go round").click()
        page.get_by_label("y (m)").fill("-0.24")
        page.get_by_role("button", name="Go").click()
        page.get_by_text("Moved in").wait_for()
        assert client.at_rest().target == pytest.approx((0, -0.24, -0.48))

        probe = Obstacle(name="probe", kind="box", size=[0.05, 0.05, 0.1], held=True)
        probe.xyz[2] = -0.06
        client.call("edit_scene", add=[probe])

        def both_are_drawn():
            image = imread(io.BytesIO(page.screenshot(path=tmp_path / "scene.png")))
            red, green, blue = image[:, :650, :3].transpose(2, 0, 1)
            obstacles = (red > green + 0.12) & (abs(green - blue) < 0.03)
            held = binary_erosion(green > np.maximum(red, blue) + 0.1, iterations=3)
            return obstacles.sum() > 2000 and held.sum() > 800

        assert any(both_are_drawn() for _ in range(10))
    client.call("edit_scene", remove=[name, "probe"])
