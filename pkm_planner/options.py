"""The types of the options that are passed on to `plan_path`, which describes them."""

from typing import TypedDict

from numpy.typing import ArrayLike

from .profiles import UserProfile


class PlanOptions(TypedDict, total=False):
    """The keyword-only arguments of `plan_path`."""

    profile: str | UserProfile | None
    acceleration: float | None
    distribution: str | None
    effort_scale: float
    speed_scale: float
    max_effort_rate: ArrayLike | None
    redundancy: ArrayLike | None
    planner: str
    objective: str
    preposition: bool | None
    min_margin: float
    force: bool
    repeat: bool
    guess: ArrayLike | None
    avoid: bool
    escape: bool


class MoveOptions(PlanOptions, total=False):
    """Those, and the duration."""

    duration: float | None
