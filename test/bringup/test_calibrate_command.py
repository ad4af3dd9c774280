"""pkm calibrate and pkm identify, as commands. The manual's own test runs them from end to end."""

import shutil

import pytest

from pkm_kinematics import load

from support.robots import ROOT

STORED = ROOT / "test" / "stored" / "v2"


def test_stored_measurements_give_a_description_a_report_and_a_plot(pkm, tmp_path):
    report = pkm(f"calibrate linear_delta {STORED / 'measured.csv'} --out new.urdf --json")
    assert [each["line"] for each in report["outliers"]] == [9]
    (errors,) = report["held_out"]
    assert errors["max_after"] < 2e-4 < 1e-3 < errors["max_before"]
    lengths = [each["after"] for each in report["parameters"] if each["before"] == 0.25]
    assert lengths == pytest.approx([0.2512] * 3, abs=2e-4)
    assert load("new.urdf").motors == load("linear_delta").motors
    assert (tmp_path / report["plot"]).read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("calibrate mine.urdf m.csv --out mine.urdf", "never overwritten"),
        ("calibrate mine.urdf m.csv --out ./m.csv", "never overwritten"),
        ("calibrate mine.urdf m.csv --out a.png --plot a.png", "a file of its own"),
        ("calibrate mine.urdf m.csv --out a.urdf --plot a.doc", "must end in"),
        ("calibrate mine.urdf m.csv --out .", "is a folder"),
        ("calibrate mine.urdf m.csv --out new/", "is a folder"),
        ("calibrate mine.urdf m.csv --out a.sdf", "must end in .urdf"),
        ("calibrate mine.urdf m.csv --out other.urdf", "other.pkm.yaml would be read as the side"),
        ("calibrate mine.urdf m.csv --out a.urdf --plot m.csv/a.png", "cannot write"),
        ("identify mine.urdf --live --out m.csv/a.urdf", "cannot write"),
        ("calibrate linear_delta m.csv ./m.csv --out a.urdf", "repeats m.csv"),
        ("calibrate linear_delta m.csv --noise 0.02 --out a.urdf", "is that in mm?"),
        ("calibrate linear_delta m.csv --tolerance 2 --out a.urdf", "is that in mm?"),
        ("calibrate linear_delta --suggest 9 --out mine.urdf", "must end in .csv"),
        ("calibrate linear_delta --suggest 9 --out m.csv", "holds measurements"),
        ("calibrate mine.urdf --out a.urdf", "or else --suggest"),
        ("calibrate mine.urdf --suggest 9 --frame --out a.csv", "--frame has no effect"),
        ("calibrate mine.urdf --suggest 0 --out a.csv", "from 1 to"),
        ("calibrate linear_delta m.csv --fit tower --out a.urdf", "unknown dimension 'tower'"),
        ("calibrate r4 m.csv --out a.urdf", "needs a header that names"),
        ("identify mine.urdf --out a.urdf", "give one of"),
        ("identify mine.urdf --plant p.yaml --out p.yaml", "never overwritten"),
        ("identify delta3 --plant p.yaml --out mine.urdf", "never overwritten"),
        ("identify mine.urdf m.csv --out a.urdf", "needs a header that names time"),
    ],
)
def test_a_bad_command_writes_nothing(pkm, tmp_path, line, cause):
    shutil.copy(STORED / "measured.csv", "m.csv")
    shutil.copy(STORED.parent / "v1" / "delta3.urdf", "mine.urdf")
    (tmp_path / "p.yaml").write_text("version: 1\nrobot: mine.urdf\n")
    (tmp_path / "other.pkm.yaml").write_text("version: 1\n")
    before = {file: file.read_bytes() for file in tmp_path.iterdir()}
    assert cause in pkm(line, code=1)
    assert {file: file.read_bytes() for file in tmp_path.iterdir()} == before
