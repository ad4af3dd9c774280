"""Follow each page from top to bottom in an empty folder, as a reader would.

Python and `bash` blocks run, and a block with a file name is saved. `ros2` commands are run by
ros/test_launch.py. `sh` blocks install things or need other programs, and are not run.
"""

import contextlib
import re
import shlex
import subprocess
import sys
from importlib.util import find_spec

import pytest

from support.manual import PAGES, blocks, lines_of
from support.robots import ROOT


def words_of(line):
    """Run with this interpreter in place of the checkout's, and with a port that is free."""
    python = shlex.quote(sys.executable)
    line = re.sub(r"\./pkm |\.venv/bin/pkm ", ".venv/bin/python -m pkm_bringup ", line)
    line = line.replace(".venv/bin/python", python)
    return ["env", *shlex.split(line), *["--port", "0"] * (" up " in line)]


@pytest.mark.skipif(not find_spec("rclpy"), reason="ROS is not installed")
@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_a_page_works_as_written(page, tmp_path, monkeypatch):
    from support.stack import Program, domain

    monkeypatch.chdir(tmp_path)
    for folder in ("examples", "config"):
        (tmp_path / folder).symlink_to(ROOT / folder)
    names = {}
    with domain() as variables, contextlib.ExitStack() as stack:
        for language, file, text in blocks(page):
            if file:
                (tmp_path / file).write_text(text)
            elif language == "python":
                exec(compile(text, page.name, "exec"), names)
            for line in lines_of(text) if language == "bash" else ():
                if "pkm up " in line:
                    stack.close()
                    stack.enter_context(Program(words_of(line), variables)).expect("is ready")
                elif not line.startswith(("ros2 ", "./pkm test", "./pkm bench")):
                    done = subprocess.run(
                        words_of(line), env=variables, capture_output=True, text=True, timeout=300
                    )
                    fails = re.search(re.escape(line) + r"\s+# fails: it (.*)", text)
                    assert done.returncode == bool(fails), f"{line}\n{done.stderr}"
                    assert not fails or fails[1] in done.stdout + done.stderr


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_every_link_leads_somewhere(page):
    for link in re.findall(r"\]\(([^)]+)\)", page.read_text()):
        file, _, anchor = link.partition("#")
        target = page.parent / file if file else page
        assert target.exists(), link
        if anchor:
            titles = re.findall(r"^#+ (.*)", target.read_text().lower(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", t).replace(" ", "-") for t in titles], link
