"""The real RViz on a virtual screen, worked with the mouse. It needs a sourced colcon workspace.

Each test leaves a screenshot in its temporary folder, which `--basetemp` chooses.
"""

import contextlib
import shutil
import time
from types import SimpleNamespace

import numpy as np
import pytest
import yaml
from numpy.testing import assert_allclose

from pkm_bringup.rviz import rviz_configuration
from pkm_kinematics import load

from support.desktop import MISSING, desktop
from support.stack import Client, Program, domain, is_running

_ABSENT = MISSING + [name for name in ("ros2", "rviz2") if not shutil.which(name)]
pytestmark = pytest.mark.skipif(bool(_ABSENT), reason=f"not installed: {', '.join(_ABSENT)}")

# The window fills the screen, since nothing manages it.
SCENE, RESET, FILE_MENU = np.s_[:, 62:770, 365:1180], (28, 786), (20, 10)
COLORS = {
    "x arrow": lambda r, g, b: (r - g > 0.3) & (abs(g - b) < 0.04) & (g > 0.2),
    "ring": lambda r, g, b: (b - g > 0.3) & (abs(r - g) < 0.02),
    "ball": lambda r, g, b: (g - r > 0.2) & (abs(g - b) < 0.02),
    "workspace": lambda *planes: is_line(planes, (0.2, 0.55, 0.35)),
    "polytope": lambda *planes: is_line(planes, (0.55, 0.3, 0.75)),
    "refusal": lambda r, g, b: (r > 0.8) & (abs(g - b) < 0.02) & (g < 0.15),
}


def is_line(planes, color):
    """A line that is thinner than a pixel is blended with the background."""
    seen, full = 0.965 - np.stack(planes, axis=-1), 0.965 - np.array(color)
    cover = seen @ full / (full @ full)
    return (cover > 0.4) & (abs(seen - cover[..., None] * full).max(axis=-1) < 0.03)


def find(screen, name):
    """Return the (x, y) of the pixels that show a thing, or None if there are hardly any."""
    found = np.argwhere(COLORS[name](*screen[SCENE]))[:, ::-1]
    return found + np.array([SCENE[2].start, SCENE[1].start], float) if len(found) > 25 else None


def pixels(screen, name):
    return screen.until(lambda seen: find(seen, name))


def middle(points):
    return (points.min(axis=0) + points.max(axis=0)) / 2


def hover(screen, point):
    """RViz finds what is under the mouse only once it has drawn another picture."""
    screen.do("mousemove", *point + 1, "sleep", "0.7", "mousemove", *point, "sleep", "0.7")


def drag(screen, start, shift):
    hover(screen, start)
    screen.do("mousedown", 1, "sleep", "0.5")
    for share in (0.5, 1):
        screen.do("mousemove", *start + share * np.array(shift), "sleep", "0.5")
    screen.do("mouseup", 1)


def right_end(points):
    return np.median(points[points[:, 0].argsort()[-len(points) // 6 :]], axis=0)


@contextlib.contextmanager
def opened(name, namespace, folder):
    robot, file = load(name), folder / "view.rviz"
    # Drawing in software at the full rate would take a core from the nodes.
    file.write_text(rviz_configuration(robot, namespace).replace("Rate: 30", "Rate: 5"))
    command = ["ros2", "launch", "pkm_bringup", f"{name}.launch.py", f"rviz_config:={file}"]
    command += [f"namespace:={namespace}"] * bool(namespace)
    with (
        domain() as variables,
        desktop(variables | {"HOME": str(folder)}, 1200, 800) as screen,
        Program(command, screen.environment) as stack,
        Client(variables, namespace) as client,
    ):
        stack.expect(r"\]: ready", 6)
        client.at_rest()
        for thing in ("ball", "x arrow", "workspace", "polytope"):
            pixels(screen, thing)
        yield SimpleNamespace(**locals())
        assert "Traceback" not in stack.output


@pytest.fixture(scope="class")
def r4(tmp_path_factory):
    with opened("r4", "", tmp_path_factory.mktemp("r4")) as view:
        yield view


def drag_along_x(view, shift):
    before, ball = np.array(view.client.at_rest().target), middle(pixels(view.screen, "ball"))
    drag(view.screen, right_end(pixels(view.screen, "x arrow")), (shift, 0))
    view.client.status(lambda status: status.target[0] > before[0] + 0.01)
    count = len(view.robot.axes)
    assert_allclose(view.client.at_rest().target[1:count], before[1:count], atol=1e-9)
    view.screen.until(
        lambda seen: (
            (found := find(seen, "ball")) is not None
            and bool(middle(found)[0] > ball[0] + shift / 3)
        )
    )


class TestOneSession:
    """In this order, since the last test closes RViz."""

    @pytest.fixture(autouse=True)
    def screenshot(self, r4, tmp_path):
        yield
        (tmp_path / "screen.png").write_bytes(r4.screen.png())
        print(r4.stack.output)

    def test_dragging_an_arrow_moves_the_robot_along_it(self, r4):
        drag_along_x(r4, 50)

    def test_a_refusal_is_shown_and_moves_nothing(self, r4):
        before = r4.client.at_rest().target
        assert find(r4.screen.look(), "refusal") is None
        drag(r4.screen, right_end(pixels(r4.screen, "x arrow")), (260, 60))
        r4.stack.expect(r"marker\]: .*(out of reach|singular)")
        pixels(r4.screen, "refusal")
        assert r4.client.at_rest().target == before

    def test_the_menu_moves_the_robot_home(self, r4):
        # The edges of the refusal's letters have the arrow's colour.
        arrow, ball = pixels(r4.screen, "x arrow"), middle(pixels(r4.screen, "ball"))
        hover(r4.screen, right_end(arrow[arrow[:, 1] < ball[1] + 60]))
        r4.screen.do("click", 3, "sleep", 2, "key", *["Down"] * 4, "Return")
        r4.client.status(lambda status: np.allclose(status.target, r4.robot.home))
        r4.client.at_rest()

    def test_reset_loses_nothing_that_stands(self, r4):
        connected = r4.stack.output.count("Connected on namespace")
        r4.screen.do("mousemove", *RESET, "click", 1)
        r4.stack.expect("Connected on namespace", connected + 1)
        time.sleep(1)  # for the picture after the reset
        for thing in ("ball", "workspace", "polytope"):
            pixels(r4.screen, thing)

    def test_save_writes_the_given_file(self, r4):
        r4.screen.do("mousemove", *FILE_MENU, "click", 1, "sleep", 2, "key", "s")
        r4.client.until(lambda: "QMainWindow State" in r4.file.read_text())
        displays = yaml.safe_load(r4.file.read_text())["Visualization Manager"]["Displays"]
        assert displays[-1]["Interactive Markers Namespace"] == "target"

    def test_closing_rviz_does_not_end_a_move(self, r4):
        rviz, target = r4.stack.child("rviz2"), r4.robot.home + np.array([0.1, 0.05, 0])
        move = r4.client.begin_moving(target=target, duration=10.0)
        r4.screen.do("mousemove", *FILE_MENU, "click", 1, "sleep", 1, "key", "q")
        r4.client.until(lambda: not is_running(rviz))
        r4.stack.expect("rviz exited with code 0. The robot runs on")
        assert r4.client.result(move).status.code == 0
        assert r4.client.move(r4.robot.home).status.code == 0


@pytest.mark.parametrize(("name", "namespace"), [("i4r", "left"), ("3prrr", "")])
def test_a_robot_that_turns_follows_its_arrow_and_its_ring(name, namespace, tmp_path):
    with opened(name, namespace, tmp_path) as view:
        try:
            drag_along_x(view, 25)
            before, yaw = np.array(view.client.at_rest().target), view.robot.axes.index("yaw")
            ring, ball = pixels(view.screen, "ring"), middle(pixels(view.screen, "ball"))
            # In front on the left, where it is thickest and so no arrow crosses it.
            near = ring[(ring[:, 1] > ball[1]) & (ring[:, 0] < ball[0] - 15)]
            around = (np.linalg.norm(near[:, None] - near, axis=2) < 8).sum(axis=1)
            drag(view.screen, near[around.argmax()], (14, 7))
            view.client.status(lambda status: status.target[yaw] > before[yaw] + 0.05)
            assert_allclose(view.client.at_rest().target[:yaw], before[:yaw], atol=1e-9)
        finally:
            time.sleep(1)
            (tmp_path / "screen.png").write_bytes(view.screen.png())
