import numpy as np
import pytest
from numpy.testing import assert_allclose

from support.robots import robot_named

POSE = (0.05, -0.02, -0.5)


@pytest.mark.parametrize(
    "words", ["0.05 -0.02 -0.5", "50mm -2 cm -0,5", "'(0.05, -0.02, -0.5)'", "5e-2 -2e-2 -.5"]
)
def test_ik_reads_a_pose_as_it_is_typed(words, pkm):
    result = pkm(f"ik r4 {words} --json")
    assert_allclose(result["joints"], robot_named("r4").inverse_kinematics(POSE), atol=1e-11)
    assert_allclose(result["pose"], POSE)


@pytest.mark.parametrize("units", ["mm deg", "deg,mm"])
def test_units_apply_to_bare_numbers_and_to_results(units, pkm):
    degrees = np.degrees(robot_named("r4").inverse_kinematics(POSE))
    assert_allclose(pkm(f"ik --units {units} r4 50 -20 -0.5m --json")["joints"], degrees)
    back = pkm(f"fk r4 --units {units} {' '.join(map(str, degrees))}")
    assert back.split() == ["x", "50", "mm", "y", "-20", "mm", "z", "-500", "mm"]


def test_xacro_arguments_reach_the_robot(pkm):
    result = pkm("ik linear_delta 0 0 10 radius:=150mm rod_length:=250mm --units mm --json")
    assert_allclose(result["joints"], 210)


def test_a_guess_chooses_the_mode(pkm):
    below, above = (pkm(f"fk r4 0 0 0 0 {words} --json")["pose"] for words in ("", "--guess 0 0 1"))
    assert above[2] == pytest.approx(-below[2])


def test_a_file_goes_through_ik_and_back_through_fk(pkm, tmp_path):
    (tmp_path / "in.csv").write_text("name;z (m);x;y\nA;-0,5;50;-20\nB;-0,45;0;0\n", "utf-16")
    assert "2 rows" in pkm("ik r4 in.csv --units mm deg --csv out.csv")
    assert (
        (tmp_path / "out.csv").read_text().startswith("x (mm),y (mm),z (mm),motor_1_position (deg)")
    )
    assert_allclose(pkm("fk r4 out.csv --json")["pose"], [POSE, (0, 0, -0.45)], atol=1e-9)
    assert pkm("fk r4 out.csv").startswith("x,y,z,motor_1_position,")


def test_rails_may_follow_a_pose_on_the_line_or_in_a_file(pkm, tmp_path):
    (rail,) = robot_named("prrr_2rrr").redundant_motors
    (tmp_path / "in.csv").write_text(f"x,y,yaw,{rail}\n0,0,0,0.02\n")
    assert pkm("ik prrr_2rrr 0 0 0 20mm --json")["joints"][-1] == 0.02
    assert pkm("ik prrr_2rrr in.csv --json")["joints"][0][-1] == 0.02


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("ik r4 0 0", "3 values (x, y, z)"),
        ("ik r4 0 0 30deg", "must be a length"),
        ("ik r4 0 0 nan", "finite"),
        ("ik r4 0 0 -2", "out of reach"),
        ("fk r4 0 0 0 1", "no pose has motors"),
        ("ik r4 0 0 -0.5 --units kg", "a length and an angle"),
        ("ik r4 0 0 -0.5 --units mm cm", "both mm and cm"),
        ("ik r4 none.csv", "cannot read"),
        ("ik r4 far.csv --csv out.csv", "far.csv, line 3: pose (0, 0, -2)"),
    ],
)
def test_bad_input_names_its_cause_and_writes_nothing(line, cause, pkm, tmp_path):
    (tmp_path / "far.csv").write_text("x,y,z\n0,0,-0.5\n0,0,-2\n")
    assert cause in pkm(line, 1)
    assert not (tmp_path / "out.csv").exists()
