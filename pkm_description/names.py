"""Make names that are free, and list names in messages."""

from collections.abc import Iterable


class Names:
    """One set of names, such as a file's links."""

    def __init__(self, taken: Iterable[str] = ()) -> None:
        self._taken = set(taken)

    def new(self, wanted: str, suffix: str = "") -> str:
        """Take a name. If it is in use, add the suffix, and then a number."""
        name, number = wanted, 1
        while name in self._taken:
            name = wanted + suffix + f"_{number}" * (number > 1)
            number += 1
        self._taken.add(name)
        return name


def listed(names: Iterable[str]) -> str:
    """Give the first few names, and count the rest."""
    names = list(dict.fromkeys(names))
    return ", ".join(names[:3]) + f" and {len(names) - 3} more" * (len(names) > 3)
