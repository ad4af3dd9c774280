"""The five papers, reproduced with the public tools."""

from collections.abc import Callable
from typing import Any

from pkm_core.errors import InputError, unknown
from pkm_dynamics import Dynamics
from pkm_planner import Plan

from ..report import Report
from . import corbel, corves, krut, ruiz, santos


def study(name: str, *, simulate: Callable[[Dynamics, Plan], Any] | None = None) -> Report:
    """Reproduce "corbel", "corves", "krut", "ruiz" or "santos".

    With `simulate=pkm_control.simulate`, the Corbel study also confirms its design in MuJoCo.
    """
    studies: dict[str, Callable[[], Report]] = {
        "corbel": lambda: corbel.run(simulate),
        "corves": corves.run,
        "krut": krut.run,
        "ruiz": ruiz.run,
        "santos": santos.run,
    }
    if name not in studies:
        raise InputError(unknown("study", name, studies))
    return studies[name]()
