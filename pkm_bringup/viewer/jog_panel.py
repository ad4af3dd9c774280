"""Buttons that jog the robot for as long as they are held."""

from collections.abc import Callable

import viser

from pkm_control.jogging import JogCommand
from pkm_kinematics import Robot

_RATE = 25.0


class JogPanel:
    """`jog` receives each message of the stream, in viser's own thread."""

    def __init__(self, gui: viser.GuiApi, robot: Robot, jog: Callable[[JogCommand], None]) -> None:
        self._robot, self._jog = robot, jog
        self._choices = [f"axis {axis}" for axis in robot.axes]
        self._choices += [f"motor {motor}" for motor in robot.motors]
        self._choice = gui.add_dropdown("Along", self._choices)
        self._share = gui.add_slider("Speed (%)", 1, 100, 1, 25)
        for label, sign in (("Jog +", 1.0), ("Jog −", -1.0)):

            async def held(_: object, sign: float = sign) -> None:
                self._send(sign)

            gui.add_button(label, hint="Hold to move").on_hold(held, callback_hz=_RATE)

    def _send(self, sign: float) -> None:
        """Full speed is a limb's length a second."""
        robot, solver = self._robot, self._robot.solver
        index, speed = self._choices.index(self._choice.value), sign * self._share.value / 100
        if (motor := index - len(robot.axes)) >= 0:
            rate = speed * solver.size / solver.levers[motor]
            self._jog(JogCommand([rate], motors=[robot.motors[motor]]))
        else:
            rate = speed * solver.size / solver.scales[index]
            self._jog(JogCommand([rate * (k == index) for k in range(len(robot.axes))]))
