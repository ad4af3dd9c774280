"""Design tools: what a robot can do, and which geometry a task needs."""

import importlib
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from .analysis import analyze
    from .comparison import compare
    from .forces import force_capability
    from .region import Cylinder
    from .report import Report
    from .search import Optimum, optimize
    from .studies import study
    from .workspace import WorkspaceMap, map_workspace

__all__ = [
    "Cylinder",
    "Optimum",
    "Report",
    "WorkspaceMap",
    "analyze",
    "compare",
    "force_capability",
    "map_workspace",
    "optimize",
    "study",
]
_MODULES = (
    "region",
    "forces",
    "report",
    "workspace",
    "analysis",
    "comparison",
    "search",
    "studies",
)


def __getattr__(name: str) -> object:
    """Import on first use: the nodes need only the regions, and Matplotlib is slow to load."""
    for module in _MODULES if name in __all__ else ():
        if found := getattr(importlib.import_module(f".{module}", __name__), name, None):
            return found
    raise AttributeError(name)
