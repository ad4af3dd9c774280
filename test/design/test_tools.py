import csv
import json
import os
import signal
import subprocess
import sys
import time

import numpy as np
import pytest
from numpy.testing import assert_allclose

from pkm_design import Cylinder, analyze, compare, map_workspace, optimize, search
from pkm_design.demonstration import demonstration
from pkm_design.region import uniform_poses
from pkm_dynamics import Dynamics
from pkm_kinematics import InputError, UnreachableError, load
from pkm_planner import plan_move

from support.four_bar import HINGE, MOTOR, four_bar
from support.robots import FIVE_BAR, dynamics_of, robot_named

# For the tests whose reference knows of reach and singularities only.
BARE = {"skip_checks": "self_collision ball_cones"}


def test_the_mapped_volume_matches_monte_carlo(random):
    robot = robot_named("r4", **BARE)
    space = map_workspace(robot)
    _, valid = robot.inverse_kinematics(
        random.uniform(-0.75, 0.75, (400_000, 3)), return_valid=True
    )
    assert space.volume(np.isfinite(space.margin)) == pytest.approx(1.5**3 * valid.mean(), rel=0.02)


@pytest.mark.parametrize("name", ["r4", "3rrr"])
def test_the_largest_cylinder_fits_and_a_wider_one_does_not(name):
    robot = robot_named(name, **BARE)
    found = map_workspace(robot).largest_cylinder

    def fits(radius):
        poses = Cylinder(found.center, radius, found.height).poses(robot, 20, 9)
        return (robot.singularity(poses, return_valid=True)[0].margin > 0.04).all()

    assert (fits(found.radius), fits(1.06 * found.radius)) == (True, False)


def test_an_analysis_writes_its_page_and_its_data(tmp_path):
    analyze(dynamics_of("r4", 0.0, "lumped", False), resolution=25).write(tmp_path)
    data = json.loads((tmp_path / "data.json").read_text())
    assert (data["version"], data["values"]["required_share_free"]) == (1, 100)
    assert round(data["values"]["isotropic_acceleration"]["min"]) == 990
    assert [row["failed motor"] for row in data["tables"]["failures"]] == [
        *robot_named("r4").motors
    ]
    with (tmp_path / "map_xy.csv").open() as file:
        row = list(csv.DictReader(file))[50]
    pose = [float(row[axis]) for axis in "xyz"]
    assert float(row["condition"]) == pytest.approx(robot_named("r4").condition_number(pose))


def random_poses(random, center, radius, height, count):
    """Uniform in a cylinder, by rejection from its box."""
    box = random.uniform(-1, 1, (count, 3))
    return center + box[np.hypot(*box.T[:2]) <= 1] * (radius, radius, height / 2)


def test_even_samples_have_a_cylinders_moments():
    robot = robot_named("i4r")
    offsets = uniform_poses(robot, Cylinder(robot.home, 0.5, 0.2, 2), 1024) - robot.home
    assert_allclose(offsets.mean(axis=0), 0, atol=2e-3)
    assert_allclose(offsets.var(axis=0), (0.5**2 / 4, 0.5**2 / 4, 0.2**2 / 12, 2**2 / 12), 0.01)
    assert_allclose(np.corrcoef(offsets.T), np.eye(4), atol=0.02)


def test_shares_and_means_are_by_volume(random):
    dynamics = dynamics_of("delta3", **BARE)
    robot = dynamics.robot
    poses = random_poses(random, robot.home, 1, 0.1, 200_000)
    found, valid = robot.singularity(poses, return_valid=True)
    assert valid.mean() == pytest.approx(0.54, abs=0.004)
    report = analyze(dynamics, radius=1, resolution=9)
    share = report.values["required_share_free"]
    assert share <= 54.0
    assert share == pytest.approx(100 * (found.margin >= 0.05).mean(), abs=0.4)
    assert report.values["margin"]["mean"] == pytest.approx(found.margin[valid].mean(), rel=0.01)
    force = dynamics.max_force(poses[found.margin >= 0.05][:20_000], (1, 0, 0)).mean()
    assert report.tables["forces"][0]["exact polytope"] == pytest.approx(force, rel=0.02)
    compared = compare({"a": dynamics, "b": dynamics}, radius=1).values
    assert compared["a"]["singularity-free share (%)"] == share


def test_any_robot_can_be_analysed_and_its_names_stay_text(tmp_path):
    name = "&lt;script&gt;$\\frac$"
    urdf = four_bar(MOTOR + HINGE).replace("four_bar", name).replace("drive", name)
    (tmp_path / "robot.urdf").write_text(urdf)
    for robot in (robot_named(FIVE_BAR), load(tmp_path / "robot.urdf")):
        page = analyze(Dynamics(robot), resolution=9).write(tmp_path).read_text()
        assert "<figure>" in page
    assert (name in page, "<script" in page) == (True, False)


def test_a_comparison_shows_what_a_fourth_arm_gains():
    values = compare({name: dynamics_of(name) for name in ("delta3", "delta4")}).values
    key = "worst isotropic acceleration (m/s²)"
    assert values["delta4"][key] > 1.1 * values["delta3"][key]
    with pytest.raises(InputError, match="moves along x y, and r4 along x y z"):
        compare({name: dynamics_of(name) for name in ("r4", "3rrr")})


def test_the_continuous_search_is_as_good_as_the_grid(tmp_path):
    options = {"formulas": {"forearm_mass": "0.5 * forearm_length - 0.15"}, "arguments": BARE}
    grid = optimize("r4", {"forearm_length": (0.4, 0.6, 11)}, method="grid", **options)
    best = optimize("r4", {"forearm_length": (0.4, 0.6)}, evaluations=48, out=tmp_path, **options)
    assert "out of reach" in grid.trials[0]["refusal"]
    assert best.value <= grid.value * 1.001
    assert best.arguments["forearm_mass"] == 0.5 * best.arguments["forearm_length"] - 0.15
    winner = load(tmp_path / "best.urdf")
    assert_allclose(winner.jacobian(winner.home), best.robot.jacobian(winner.home))


def test_the_search_finds_corvess_arm_angles():
    best = optimize(
        "delta4",
        {"_turn": (0, 60, 5)},
        "force",
        formulas={"angles": "[_turn, _turn + 90, _turn + 180, _turn + 270]"},
        direction=(1, 0, 0),
        radius=0,
        method="grid",
    )
    assert best.arguments["angles"] == [45, 135, 225, 315]


def test_a_hopeless_or_misspelt_search_says_so():
    with pytest.raises(UnreachableError, match="none of 2 candidates"):
        optimize("r4", {"arm_length": (0.01, 0.02, 2)}, "energy", method="grid")
    with pytest.raises(InputError, match="the nearest are arm_length"):
        optimize("r4", {"arm_len": (0.1, 0.2)})


def test_the_winner_keeps_to_the_motors_speed():
    def winner(speed):
        motors = {motor: {"effort": 500, "velocity": speed} for motor in robot_named("r4").motors}
        arguments = {"side": {"motors": motors}} | BARE
        best = optimize("r4", vary, method="grid", arguments=arguments)
        start, end, pace = demonstration(best.robot)
        plan = plan_move(Dynamics(best.robot), start, end, **pace, force=True)
        return best.value, abs(plan.joint_velocity).max()

    vary = {"arm_length": (0.2, 0.26, 4)}
    free_value, free_speed = winner(1000)
    value, speed = winner(0.98 * free_speed)
    assert value > free_value
    assert speed <= 0.98 * free_speed


@pytest.mark.parametrize("goal", ["peak_effort", "energy"])
def test_motors_too_weak_for_every_candidate_give_no_winner_but_can_be_sized(goal, tmp_path):
    options = {"goal": goal, "method": "grid", "arguments": {"max_torque": 50}, "out": tmp_path}
    with pytest.raises(UnreachableError, match=r"limits; the nearest has arm_length = 0\.2: "):
        optimize("r4", {"arm_length": (0.2, 0.3, 2)}, **options)
    assert not (tmp_path / "best.urdf").exists()
    assert optimize("r4", {"arm_length": (0.2, 0.3, 2)}, ignore_limits=True, **options).value > 0
    assert "limits were ignored" in (tmp_path / "index.html").read_text()


def test_a_winner_for_conditioning_holds_its_payload_and_runs_the_task(tmp_path):
    task = tmp_path / "task.yaml"
    task.write_text("version: 1\nmoves: [{line: [0.2, 0, -0.48], duration: 0.01}]")
    for burden, cause in (({"payload": 500}, "holding still"), ({"task": task}, "at t = ")):
        with pytest.raises(UnreachableError, match=cause):
            optimize("r4", {"arm_length": (0.2, 0.3, 2)}, "conditioning", method="grid", **burden)


def test_the_search_finds_a_narrow_range_within_the_limits():
    vary, arguments = {"max_torque": (1, 130)}, {"arm_length": 0.2}
    best = optimize("r4", vary, "energy", evaluations=24, arguments=arguments)
    assert best.arguments["max_torque"] > 100


def test_ctrl_c_during_every_save_loses_nothing(tmp_path, monkeypatch):
    def interrupted(*arguments, write=search.write_whole):
        signal.raise_signal(signal.SIGINT)
        write(*arguments)

    monkeypatch.setattr(search, "write_whole", interrupted)
    best = optimize("r4", {"arm_length": (0.2, 0.22, 500)}, method="grid", out=tmp_path)
    assert (best.interrupted, len(best.trials)) == (True, 20)
    assert (tmp_path / "best.urdf").read_text() == best.robot.urdf
    assert (tmp_path / "index.html").exists()
    assert signal.getsignal(signal.SIGINT) is signal.default_int_handler


def test_an_interrupted_search_keeps_its_results(tmp_path):
    command = [sys.executable, "-m", "pkm_bringup", "optimize", "r4", "--out", tmp_path]
    command += ["--method", "grid", "--vary", "arm_length=0.2:0.3:5000"]
    with subprocess.Popen(
        command, stderr=subprocess.PIPE, text=True, start_new_session=True
    ) as run:
        while run.poll() is None and not (tmp_path / "best.urdf").exists():
            time.sleep(0.1)
        for _ in range(3):
            os.killpg(run.pid, signal.SIGINT)
            time.sleep(0.02)
        assert "Traceback" not in run.communicate(timeout=60)[1]
    assert run.returncode == 130
    assert 20 < len((tmp_path / "trials.csv").read_text().splitlines()) < 5000
    assert "interrupted" in (tmp_path / "index.html").read_text()
    assert load(tmp_path / "best.urdf").name == "r4"
