"""The fields for typing a target. Nothing counts until Go or Enter sends all of them at once.

viser's own fields will not do: its numbers are rewritten at each keystroke, and it drops a
keystroke that another message follows within 50 ms.
"""

import html
import json
import time
from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np
import viser

from pkm_core.arrays import Array
from pkm_core.errors import InputError
from pkm_core.quantities import parse_quantity

_ROW = "display:flex;align-items:center;margin:0 0 0.5em;font-size:0.85em"
_CONTROL = "font:inherit;padding:0.2em 0.5em;border-radius:4px;background:none;min-width:0;flex:1"


class TargetForm:
    """Calls `commit` with the pose in SI units, or `refuse` with what is wrong with it."""

    def __init__(
        self,
        gui: viser.GuiApi,
        axes: Sequence[str],
        commit: Callable[[Array], None],
        refuse: Callable[[str], None],
    ) -> None:
        self._units = {axis: "m" if axis in ("x", "y", "z") else "rad" for axis in axes}
        self._commit, self._refuse = commit, refuse
        channel = gui.add_text("Sent", "")

        @channel.on_update
        async def _(_: object) -> None:  # in viser's own thread, and so in order
            self._read(channel.value)

        rows = "".join(
            f'<label style="{_ROW}"><span style="width:7em">{axis} ({unit})</span>'
            f'<input autocomplete="off" style="{_CONTROL};border:1px solid #ced4da"></label>'
            for axis, unit in self._units.items()
        )
        go = f'<button style="{_CONTROL};border:1px solid #228be6;color:#228be6">Go</button>'
        script = Path(__file__).with_suffix(".js").read_text()
        start = _script(f"({script})(this.parentElement, {json.dumps(channel._impl.uuid)})")
        gui.add_html(
            f'<form id="pkm-target" style="padding:0 0.75em">{rows}'
            f'<div style="{_ROW}">{go}</div>{start}</form>'
        )
        self._placement = gui.add_html("")

    def _read(self, sent: str) -> None:
        try:
            typed = dict(zip(self._units, json.loads(sent)[1:], strict=True))
            pose = [parse_quantity(text, axis, self._units[axis]) for axis, text in typed.items()]
        except InputError as cause:
            self._refuse(str(cause))
        except (ValueError, TypeError):
            pass  # typed into the carrier itself, in the moment before it is hidden
        else:
            self._commit(np.array(pose))

    def show(self, pose: Array) -> None:
        """Fill in the fields, except those that the user has typed in since the last Go."""
        texts = json.dumps([f"{round(value, 4) + 0.0:g}" for value in pose.tolist()])
        self._placement.content = _script(
            f"window.pkmPose = {texts}; document.getElementById('pkm-target')?.place?.({texts});"
            f"// {time.monotonic()}"
        )


def _script(code: str) -> str:
    """A <script> that arrives after the page has loaded never runs, but an image's handler does."""
    return f'<img hidden alt="" src="data:," onerror="{html.escape(code)}">'
