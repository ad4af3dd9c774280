import pytest

from support.browser import needs_chromium, page_at, pixels
from support.stack import running

pytestmark = needs_chromium

X_ARROW, PLATE = (1, 0.13, 0.38), (0.95, 0.72, 0.38)


@pytest.fixture(scope="module")
def view():
    with running("r4", viewer=True) as (stack, client):
        address = stack.expect(r"view at (\S+)")
        assert address.startswith("http://127.0.0.1:")
        with page_at(address, 1100, 750) as page:
            page.get_by_text("r4: holding").wait_for()
            yield page, client
        assert "Traceback" not in stack.output


def test_dragging_the_target_moves_the_robot(view):
    page, client = view
    arrow, plate = pixels(page, X_ARROW), pixels(page, PLATE)
    tip = arrow[arrow[:, 0].argsort()[-len(arrow) // 10 :]].mean(axis=0)
    page.mouse.move(*tip, steps=3)
    page.mouse.down()
    page.mouse.move(tip[0] + 60, tip[1], steps=5)
    # The robot follows before the target is dropped.
    assert client.status(lambda status: status.target[0] > 0.02).fault == ""
    page.mouse.up()
    page.get_by_text("Moved in").wait_for()
    x, y, z = client.at_rest().target
    assert x > 0.03
    assert (y, z) == pytest.approx((0, -0.48))
    assert any(pixels(page, PLATE)[:, 0].mean() > plate[:, 0].mean() + 15 for _ in range(30))


def test_a_jog_button_moves_the_robot_while_it_is_held(view):
    page, client = view
    before = client.at_rest().target[0]
    page.get_by_role("button", name="Jog −").hover()
    page.mouse.down()
    client.status(lambda status: status.target[0] < before - 0.03)
    page.mouse.up()
    client.status(lambda status: status.state == "holding")


def test_the_demonstration_is_plotted_and_replayed(view):
    page, _ = view
    page.get_by_role("button", name="Demo").click()
    page.get_by_text("Moved in 44 ms").wait_for()
    assert page.get_by_text("limit +127").is_visible()
    page.get_by_role("button", name="Replay in slow motion").click()
    assert "times slower" in page.get_by_text("Replaying").inner_text()


@pytest.mark.parametrize(
    ("typed", "x"), [("-0.08", -0.08), ("1e-2", 0.01), ("0,05", 0.05), ("-30 mm", -0.03)]
)
def test_a_typed_target_counts_whole_and_only_once_sent(view, typed, x):
    page, client = view
    before = client.at_rest().target[0]
    page.get_by_label("x (m)").select_text()
    page.keyboard.type(typed)
    assert client.status().target[0] == before
    page.keyboard.press("Enter")
    assert client.status(lambda s: s.target[0] != before).target[0] == pytest.approx(x)


def test_half_a_number_is_refused(view):
    page, _ = view
    page.get_by_label("y (m)").fill("-")
    page.get_by_role("button", name="Go").click()
    page.get_by_text("y must be a finite number").wait_for()
    page.get_by_label("y (m)").fill("0")


def test_a_refusal_and_a_stop_are_shown(view):
    page, client = view
    page.get_by_label("z (m)").fill("-2")
    page.get_by_role("button", name="Go").click()
    page.get_by_text("out of reach").wait_for()
    page.get_by_role("button", name="Stop").click()
    page.get_by_text("r4: fault").wait_for()
    assert client.status().fault == "stop"
    page.get_by_role("button", name="Reset").click()
    page.get_by_text("r4: holding").wait_for()
