import json
import shlex

import pytest

from pkm_bringup.cli.main import main


@pytest.fixture
def pkm(capfd, tmp_path, monkeypatch):
    """Run a command in an empty folder. Returns what it printed, or on failure its complaint."""
    monkeypatch.chdir(tmp_path)

    def run(line, code=0):
        assert main(shlex.split(line)) == code
        out, err = capfd.readouterr()
        return err if code else json.loads(out) if "--json" in line else out

    return run
