import numpy as np
import pytest

from pkm_bringup import simulate
from pkm_planner import Path, plan_move, plan_path, read_waypoints

from support.robots import EXAMPLES, SINGULAR_MOVE, STEWART, coordinates, dynamics_of, robot_named

CASES = {
    "line": ("r4", {}, Path([(-0.15, 0.02, -0.48), (0.12, 0.1, -0.5)])),
    "speed limit": ("r4", {"max_speed": 25}, Path([(-0.2, 0, -0.48), (0.2, 0.1, -0.5)])),
    "friction": ("r4", {"damping": 0.2, "friction": 3}, Path([(-0.1, 0, -0.48), (0.2, 0, -0.5)])),
    "cycle": ("r4", {}, Path.pick_and_place(robot_named("r4"))),
    "square": (
        "r4",
        {},
        Path([(0, 0, -0.48), *read_waypoints(EXAMPLES / "square.csv", robot_named("r4"))], 0.03),
    ),
    "six arms": ("delta6", {}, Path([(-0.2, 0, -0.6), (0.1, 0.2, -0.55)])),
    "i4r": ("i4r", {}, Path([(-0.2, 0, -0.6, -2), (0.2, 0.1, -0.6, 2)])),
    "planar": ("6rrr", {}, Path([(-0.08, 0, 0), (0.08, 0.03, 0.3)])),
    "rails": ("3prrr", {}, Path(SINGULAR_MOVE)),
}


def loads(robot, plan):
    """Return the largest share of any limit in use, at each sample."""
    shares = (
        abs(plan.effort) / robot.effort_limits,
        abs(plan.joint_velocity) / robot.velocity_limits,
    )
    return np.hstack(shares).max(axis=1)


@pytest.mark.parametrize("case", CASES)
def test_a_time_optimal_plan_rides_the_limits_and_keeps_them(case):
    name, arguments, path = CASES[case]
    dynamics = dynamics_of(name, **arguments)
    plan = plan_path(dynamics, path)
    fine = loads(dynamics.robot, plan.resample(plan.duration / (10 * len(plan.time))))
    assert fine.max() <= 1 + 1e-6
    assert (fine > 0.97).mean() > 0.9
    assert plan.duration < plan_path(dynamics, path, profile="quintic").duration


def test_the_lumped_r4_covers_300_mm_in_about_29_ms():
    dynamics = dynamics_of("r4", 0.0, "lumped", False, max_speed=np.inf)
    half = 0.15 * np.array([1, 1, 0]) / np.sqrt(2)
    plan = plan_move(dynamics, dynamics.robot.home - half, dynamics.robot.home + half)
    assert plan.duration == pytest.approx(0.029, abs=0.0005)


def test_the_whole_polytope_beats_the_pseudo_inverse():
    move = dynamics_of("r4"), (-0.15, 0, -0.48), (0.15, 0, -0.48)
    assert plan_move(*move).duration < 0.96 * plan_move(*move, distribution="min_norm").duration


@pytest.mark.parametrize("rate", [3e3, 3e4])
def test_a_smooth_plan_bounds_the_torque_rate(rate):
    name, _, path = CASES["line"]
    plan = plan_path(dynamics_of(name), path, profile="smooth", max_effort_rate=rate)
    fine = plan.resample(plan.duration / 4000)
    steepest = abs(np.diff(fine.effort, axis=0)).max() / fine.time[1]
    assert 0.8 * rate < steepest <= rate


@pytest.mark.parametrize("case", ["line", "cycle", "i4r", "rails"])
def test_a_smooth_plan_is_tracked_in_mujoco(case):
    name, _, path = CASES[case]
    dynamics = dynamics_of(name)
    plan = plan_path(dynamics, path, profile="smooth")
    assert loads(dynamics.robot, plan.resample(plan.duration / 4000)).max() <= 1 + 1e-6
    assert simulate(dynamics, plan).error.max() < 1e-4


@pytest.mark.parametrize(("seed", "height"), [(0, 0), (1, 0), (2, 0.03)])
def test_a_stewart_platforms_fastest_move_keeps_its_limits_between_samples(seed, height):
    dynamics = dynamics_of(STEWART)
    ends = coordinates(dynamics.robot, np.random.default_rng(seed), 2, spread=0.08)
    plan = plan_move(dynamics, *ends, height=height)
    fine = loads(dynamics.robot, plan.resample(plan.duration / 8000))
    assert 0.999 < fine.max() <= 1 + 1e-9


def test_a_smooth_plans_torques_do_not_chatter_at_a_speed_limit():
    dynamics = dynamics_of("delta4", max_speed=4)
    half = np.array([0.15, 0.025, 0])
    plan = plan_move(
        dynamics, dynamics.robot.home - half, dynamics.robot.home + half, profile="smooth"
    )
    assert abs(plan.joint_velocity).max() == pytest.approx(4, rel=0.005)
    for slopes in np.diff(plan.resample(plan.duration / 2000).effort, axis=0).T:
        signs = np.sign(slopes[abs(slopes) > 1e-3 * abs(slopes).max()])
        assert (signs[1:] != signs[:-1]).sum() <= 8


@pytest.mark.parametrize("case", CASES)
def test_a_smooth_plan_with_a_high_torque_rate_is_nearly_as_fast_as_toppras(case):
    name, arguments, path = CASES[case]
    dynamics = dynamics_of(name, **arguments)
    optimal = plan_path(dynamics, path).duration
    rate = dynamics.robot.effort_limits / optimal * 1e6
    found = plan_path(dynamics, path, profile="smooth", max_effort_rate=rate).duration
    assert 0.999 * optimal < found < 1.1 * optimal


def test_the_standard_arch_is_no_slower_than_released():
    ends = (-0.1525, 0, -0.48), (0.1525, 0, -0.48)
    plan = plan_move(dynamics_of("r4"), *ends, height=0.025, profile="smooth", effort_scale=0.85)
    assert plan.duration < 0.0705
