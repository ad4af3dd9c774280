import subprocess
import sys

import pytest

from pkm_core.jit import COMPILED

KERNEL = """
from pkm_core.jit import kernel

@kernel
def double(x):
    return 2 * x

print(double(21))
"""


@pytest.mark.skipif(not COMPILED, reason="Numba is not installed")
def test_of_processes_that_start_together_one_compiles_and_says_so(tmp_path):
    (tmp_path / "doubling.py").write_text(KERNEL)
    command, pipe = [sys.executable, "-c", "import doubling"], subprocess.PIPE
    started = [subprocess.Popen(command, cwd=tmp_path, stdout=pipe, stderr=pipe) for _ in range(3)]
    answers, said = zip(*(process.communicate(timeout=120) for process in started), strict=True)
    assert answers == (b"42\n",) * 3
    assert b"".join(said) == b"Compiling, for the first run only: doubling.double\n"
