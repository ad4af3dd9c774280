"""Keep released names importable from the modules that first defined them."""

import importlib
import sys
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec
from types import ModuleType

MOVED = {
    "pkm_kinematics.errors": "pkm_core.errors",
    "pkm_kinematics.description": "pkm_description",
    "pkm_kinematics.description.read": "pkm_description.read",
    "pkm_bringup.control": "pkm_control",
    "pkm_bringup.control.drive": "pkm_control.drive",
    "pkm_bringup.simulation": "pkm_control.simulation",
}


class _Aliases(MetaPathFinder, Loader):
    def find_spec(self, name: str, *_: object, **__: object) -> ModuleSpec | None:
        return ModuleSpec(name, self, is_package=True) if name in MOVED else None

    def exec_module(self, module: ModuleType) -> None:
        names = vars(importlib.import_module(MOVED[module.__name__]))
        vars(module).update({k: v for k, v in names.items() if not k.startswith("_")})


_ALIASES = _Aliases()


def keep_old_paths() -> None:
    """Answer for those modules, after every other finder has declined."""
    if _ALIASES not in sys.meta_path:
        sys.meta_path.append(_ALIASES)
