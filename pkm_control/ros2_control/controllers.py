"""A controller for the controller manager to load."""

from dataclasses import dataclass, field


@dataclass(frozen=True)
class Controller:
    """`kind` is its plugin's name. One that is not `active` is only loaded and configured."""

    name: str
    kind: str
    parameters: dict[str, object] = field(default_factory=dict)
    active: bool = True
