"""Compile kernels with Numba where it is installed, and spread large batches over the cores."""

import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import Any, TypeVar, cast

import numpy as np

Function = TypeVar("Function", bound=Callable[..., Any])

# Rows a task: small enough that its temporaries stay in cache, large enough to hide Python.
CHUNK = 8192

try:
    import numba
except ImportError:
    COMPILED = False
else:
    COMPILED = not numba.config.DISABLE_JIT  # type: ignore[attr-defined]

# NaN marks a failed sample, so the fast-math flags that assume it away stay off.
_OPTIONS: dict[str, Any] = {"error_model": "numpy", "fastmath": {"contract", "arcp"}}


def _compile(function: Function, **options: Any) -> Function:
    if not COMPILED:
        return function
    dispatcher = numba.njit(**options, **_OPTIONS)(function)
    if options.get("cache"):
        from .compile_once import compile_once

        compile_once(dispatcher)
    return cast(Function, dispatcher)


def kernel(function: Function) -> Function:
    """Compile a function that Python calls: cached on disk, and run without the GIL."""
    return _compile(function, cache=True, nogil=True)


def brief_kernel(function: Function) -> Function:
    """Compile a kernel for one sample, which is over before releasing the GIL would pay."""
    return _compile(function, cache=True)


def helper(function: Function) -> Function:
    """Compile a function that only kernels call, and have it inlined there."""
    return _compile(function, forceinline=True, no_cpython_wrapper=True, no_cfunc_wrapper=True)


def subroutine(function: Function) -> Function:
    """Compile a long function that only kernels call. It cannot allocate, so counts no references.

    Inlining it in each caller would multiply the time to compile.
    """
    return _compile(function, _nrt=False, no_cpython_wrapper=True, no_cfunc_wrapper=True)


def bind(
    function: Callable[..., int], fixed: tuple[object, ...], *rest: object
) -> Callable[..., int]:
    """Fix a kernel's first arguments, and the types of the `rest`, which are no longer checked.

    Telling the types of a robot's tables takes longer than solving a small robot.
    """
    if COMPILED:
        types = tuple(numba.typeof(argument) for argument in (*fixed, *rest))
        function = function.compile(types)  # type: ignore[attr-defined]
    return partial(function, *fixed)


def cores() -> int:
    """Count the cores that this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def in_chunks(work: Callable[..., int], *arrays: Any) -> int:
    """Call `work` on matching slices of the arrays, on all cores, and add up its failure counts."""
    count = len(arrays[0])
    if count <= CHUNK:
        return work(*arrays)

    def run(start: int) -> int:
        # An input that was broadcast to the batch is copied out only a chunk at a time.
        return work(
            *(np.require(array[start : start + CHUNK], None, ("C", "W")) for array in arrays)
        )

    if cores() == 1:
        return sum(map(run, range(0, count, CHUNK)))
    with ThreadPoolExecutor(cores()) as pool:
        return sum(pool.map(run, range(0, count, CHUNK)))
