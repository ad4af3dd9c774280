"""The five papers, reproduced with the public tools."""

from collections.abc import Callable

from pkm_core.errors import InputError, unknown

from ..report import Report
from . import corbel, corves, krut, ruiz, santos
from .common import Simulator


def study(name: str, *, simulate: Simulator | None = None) -> Report:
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
