"""Make a change that could not take effect raise, rather than be ignored."""

from collections.abc import Mapping
from typing import Any, ClassVar

import numpy as np

from .errors import ReadOnlyError


def lock_arrays(owner: object) -> None:
    """Keep an object's public arrays from being written to."""
    for name, value in vars(owner).items():
        if isinstance(value, np.ndarray) and not name.startswith("_"):
            # A view leaves the array writable for whoever else holds it.
            vars(owner)[name] = view = value.view()
            view.flags.writeable = False


class ReadOnlyArrays:
    """Locks the public arrays of an object's copies, as `lock_arrays` does its own."""

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        lock_arrays(self)


class ReadOnly(ReadOnlyArrays):
    """Lets some attributes be set only once, because others are worked out from them."""

    _READ_ONLY: ClassVar[Mapping[str, str]] = {}
    """Each such attribute, and what to do instead of assigning it."""

    def __setattr__(self, name: str, value: object) -> None:
        self._require_changeable(name)
        super().__setattr__(name, value)

    def __delattr__(self, name: str) -> None:
        self._require_changeable(name)
        super().__delattr__(name)

    def _require_changeable(self, name: str) -> None:
        if name in self._READ_ONLY and hasattr(self, name):
            raise ReadOnlyError(
                f"{type(self).__name__}.{name} cannot be changed; {self._READ_ONLY[name]}"
            )
