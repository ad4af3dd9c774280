"""Let one process compile a kernel and say so, while the others wait for Numba's cache."""

import contextlib
import sys
from collections.abc import Iterator
from typing import Any

from numba.core import event
from numba.core.compiler_lock import global_compiler_lock

_locked: set[str] = set()


class _Progress(event.Listener):
    """Numba raises this event only for what its cache lacks."""

    def __init__(self, dispatcher: Any) -> None:
        self._dispatcher = dispatcher

    def on_start(self, started: Any) -> None:
        if started.data["dispatcher"] is self._dispatcher:
            function = self._dispatcher.py_func
            name = f"{function.__module__}.{function.__name__}"
            print(f"Compiling, for the first run only: {name}", file=sys.stderr, flush=True)

    def on_end(self, _: Any) -> None:
        pass


@contextlib.contextmanager
def _file_lock(path: str) -> Iterator[None]:
    """Lock a kernel's own source. Imports have no cycles, so neither have these locks."""
    with contextlib.ExitStack() as stack:
        if path not in _locked and sys.platform != "win32":
            import fcntl

            # Where a file system has no locks, each process compiles for itself.
            with contextlib.suppress(OSError):
                fcntl.flock(stack.enter_context(open(path, "rb")), fcntl.LOCK_EX)
            _locked.add(path)
            stack.callback(_locked.remove, path)
        yield


def compile_once(dispatcher: Any) -> None:
    """Wrap the step in which a Numba dispatcher loads or compiles a signature."""
    load_or_compile = dispatcher.compile

    def guarded(signature: Any) -> Any:
        with (
            global_compiler_lock,
            _file_lock(dispatcher.py_func.__code__.co_filename),
            event.install_listener("numba:compile", _Progress(dispatcher)),
        ):
            return load_or_compile(signature)

    dispatcher.compile = guarded
