import re

from pkm_interfaces.msg import ConveyorState

from support.browser import needs_chromium, page_at, pixels
from support.stack import running

pytestmark = needs_chromium

PART = (0.88, 0.27, 0.2)


def test_the_cell_shows_its_belt_and_its_picks_a_minute():
    with running("r4", "--cell", viewer=True) as (stack, client):
        client.listen(ConveyorState, "conveyor/state", lambda state: state.picked > 2, latched=True)
        with page_at(stack.expect(r"view at (\S+)"), 1100, 750) as page:
            page.get_by_text(re.compile(r"[1-9]\d* picks a minute")).wait_for()
            assert len(pixels(page, PART)) > 30
        assert client.call("stop").success
        stack.expect("the demonstration has ended")
        assert "Traceback" not in stack.output
