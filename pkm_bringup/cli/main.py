"""Run a command, and turn any failure into one line and a non-zero exit."""

import importlib
import json
import logging
import os
import sys
from collections.abc import Sequence

from .words import parse_words

# Loading any other robot may run the general solver, which is far too slow uncompiled.
LOAD_WITHOUT_NUMBA = (
    *("r4", "delta3", "delta4", "delta6", "i4r"),
    *("3rrr", "4rrr", "6rrr", "prrr_2rrr", "2prrr_rrr", "3prrr"),
)


def main(arguments: Sequence[str] | None = None) -> int:
    """Return the exit code."""
    options = parse_words(sys.argv[1:] if arguments is None else arguments)
    logging.basicConfig(format="pkm: warning: %(message)s")
    # The matrices are tiny, and BLAS threads would only compete with our own.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    if not options.needs_numba and options.robot in LOAD_WITHOUT_NUMBA:
        sys.modules.setdefault("numba", None)  # type: ignore[arg-type]

    try:
        # Only now the libraries, so that --help is quick.
        from pkm_core.errors import PkmError

        from .numbers import read_numbers

        module, _, function = options.handler.partition(":")
        try:
            read_numbers(options)
            code = getattr(importlib.import_module(f"{__package__}.{module}"), function)(options)
            sys.stdout.flush()
        except PkmError as cause:
            if getattr(options, "json", False):
                print(json.dumps({"error": str(cause)}))
            print(f"pkm: {' '.join(str(cause).split())}", file=sys.stderr)
            return 1
    except KeyboardInterrupt:
        return 130
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 0
    return int(code or 0)
