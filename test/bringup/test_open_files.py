"""The commands on files that leave things open, and on the built-in machines."""

import re
import shutil
from xml.etree.ElementTree import fromstring

import pytest

from support.robots import CASES, MACHINES, ROOT

TURN = f"{CASES}/zero-tracking-error.urdf --task {CASES}/encoder-false-fault.yaml"


def test_guesses_are_saved_as_a_side_file_that_leaves_none(pkm, tmp_path):
    shutil.copy(CASES / "hidden-tool-guess.urdf", tmp_path / "r.urdf")
    before = pkm("check --write-side r.urdf --json")
    after = pkm("check r.urdf --json")
    assert (before["guesses"]["tool"], after["guesses"], after["warnings"]) == ("gripper", {}, [])
    assert all(after[key] == before[key] for key in ("tool", "axes", "home"))


def test_a_side_file_that_is_there_loses_nothing(pkm, tmp_path):
    shutil.copy(CASES / "default-plan-too-fast.urdf", tmp_path / "r.urdf")
    side, mine = tmp_path / "r.pkm.yaml", "version: 1\n# mine\nhome: [0, 350mm]"
    side.write_text(mine)
    pkm("check r.urdf --write-side")
    written = side.read_text()
    assert written.startswith(mine)
    assert ("tool: tool0" in written, "# motors:" in written) == (True, True)
    assert "another `home`" in pkm("check r.urdf --write-side --home 0 0.3", 1)
    pkm("check r.urdf --write-side")
    assert side.read_text() == written


def test_missing_motors_are_proposed_in_the_side_file(pkm, tmp_path):
    lines = (CASES / "hidden-tool-guess.urdf").read_text().splitlines()
    (tmp_path / "r.urdf").write_text("\n".join(x for x in lines if "transmission" not in x))
    assert "too few motors" in pkm("check r.urdf --write-side", 1)
    assert pkm("check r.urdf --json")["motors"] == ["left_shoulder", "right_shoulder"]


def test_absolute_orientation_has_a_flag(pkm):
    pose = pkm(f"fk {CASES}/tool-rpy-ignored.urdf 0 0 0 --orientation absolute --json")["pose"]
    assert pose == pytest.approx([0, 0.5, 0], abs=1e-9)


def test_without_masses_no_effort_is_made_up(pkm, caplog):
    result = pkm(f"plan {CASES}/no-masses.urdf --goal 0.05 0.35 --json")
    assert (result["peak_effort"], result["energy"], "no masses" in caplog.text) == (
        None,
        None,
        True,
    )
    assert "no masses" in pkm(f"simulate {CASES}/no-masses.urdf", 1)


def test_a_wrists_run_is_measured_in_angles(pkm):
    result = pkm(f"simulate {TURN} --encoder-bits 14 --json")
    assert result["turn"] == pytest.approx(0.366, rel=0.03)
    assert 1e-4 < result["peak_angular_error"] < 1e-3
    assert "tracking error" not in pkm(f"simulate {TURN}")


def test_a_coarse_encoder_is_not_a_frozen_one(pkm):
    assert pkm(f"simulate {TURN} --encoder-bits 11 --json")["peak_angular_error"] < 0.02


@pytest.mark.parametrize("name", MACHINES)
def test_a_machine_tracks_its_demonstration_and_exports(name, pkm):
    result = pkm(f"simulate {name} --json")
    assert result["peak_tracking_error"] < 1e-3 * result["distance"]
    assert result.get("peak_angular_error", 0) < 1e-4
    assert fromstring(pkm(f"export {name} --format sdf")).tag == "sdf"


def test_naming_the_motors_again_keeps_the_side_files_limits(pkm):
    five_bar = f"{ROOT}/examples/five_bar"
    for side in ("", f"--side {five_bar}.pkm.yaml"):
        plan = f"plan {five_bar}.urdf {side} --motors right_shoulder left_shoulder --goal 0.05 0.3"
        assert pkm(f"{plan} --json")["peak_effort"] == pytest.approx(10, rel=1e-3)


def test_a_cycle_is_not_planned_to_a_rating_that_is_switched_off(pkm):
    line = "plan r4 continuous_torque:=30 --repeat --skip-checks continuous_torque"
    assert "--repeat has no effect" in pkm(line, 1)


def test_an_export_whose_name_promises_another_format_is_warned_of(pkm, caplog):
    pkm("export r4 --out r4.sdf")
    assert "r4.sdf gets URDF without --format sdf" in caplog.text


def test_a_search_that_fails_says_why_below_its_progress(pkm):
    assert "2 of 2\npkm: none of 2" in pkm("optimize r4 --vary arm_length=0.01:0.02:2", 1)


def test_meshes_that_mjcf_cannot_hold_are_named(pkm, tmp_path, caplog):
    (tmp_path / "r.urdf").write_text(
        re.sub("<cylinder .*?/>", '<mesh filename="rod.dae"/>', pkm("export r4"))
    )
    pkm("export r.urdf --format mjcf")
    assert "neither STL nor OBJ (rod.dae)" in caplog.text
