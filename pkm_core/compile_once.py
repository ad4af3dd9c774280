"""Let one process compile a kernel and say so, while the others wait for Numba's cache."""

import contextlib
import sys
from collections.abc import Iterator

from numba.core import event
from numba.core.compiler_lock import global_compiler_lock
from numba.core.dispatcher import Dispatcher
from numba.core.typing.templates import Signature

_locked: set[str] = set()


class _Progress(event.Listener):
    """Numba raises this event only for what its cache lacks."""

    def __init__(self, dispatcher: Dispatcher) -> None:
        self._dispatcher = dispatcher

    def on_start(self, started: event.Event) -> None:
        if started.data["dispatcher"] is self._dispatcher:
            function = self._dispatcher.py_func
            name = f"{function.__module__}.{function.__name__}"
            print(f"Compiling, for the first run only: {name}", file=sys.stderr, flush=True)

    def on_end(self, _: event.Event) -> None:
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


def compile_once(dispatcher: Dispatcher) -> None:
    """Wrap the step in which a Numba dispatcher loads or compiles a signature."""
    load_or_compile = dispatcher.compile

    def guarded(signature: Signature) -> object:
        with (
            global_compiler_lock,
            _file_lock(dispatcher.py_func.__code__.co_filename),
            event.install_listener("numba:compile", _Progress(dispatcher)),
        ):
            return load_or_compile(signature)

    dispatcher.compile = guarded  # type: ignore[method-assign, assignment]
