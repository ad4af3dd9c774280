import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from pkm_kinematics import InputError, LimitError, PkmError, SingularityError, UnreachableError
from pkm_planner import Path, plan_move, plan_path

from support.robots import FIVE_BAR, SINGULAR_MOVE, assert_near, dynamics_of, robot_named

START, GOAL = (-0.15, 0, -0.48), (0.15, 0, -0.48)
SQUARE = [(0.1, 0.1, -0.5), (-0.1, 0.1, -0.5), (-0.1, -0.1, -0.45), (0.1, -0.1, -0.5)]


@pytest.mark.parametrize(("profile", "peak"), [("quintic", 10 / 3**0.5), ("cycloidal", 2 * np.pi)])
def test_a_line_has_its_profiles_peak_acceleration(profile, peak):
    plan = plan_move(dynamics_of("r4"), START, GOAL, 0.1, profile=profile)
    assert_allclose(plan.pose[[0, -1]], [START, GOAL])
    assert (plan.time[0], plan.time[-1]) == (0, 0.1)
    assert abs(plan.acceleration).max() == pytest.approx(peak * 0.3 / 0.1**2, rel=1e-3)


def test_100_g_over_300_mm_takes_44_ms():
    plan = plan_move(dynamics_of("r4"), START, GOAL, acceleration=981, profile="cycloidal")
    assert plan.duration == pytest.approx(np.sqrt(2 * np.pi * 0.3 / 981))


@pytest.mark.parametrize(
    ("name", "path"),
    [("r4", Path(SQUARE, 0.05)), ("r4", Path(SQUARE)), ("3prrr", Path(SINGULAR_MOVE))],
)
def test_a_plans_columns_are_consistent(name, path):
    dynamics = dynamics_of(name)
    plan = plan_path(dynamics, path, 0.4)
    time = np.linspace(0.001, 0.999, 37) * plan.duration
    now, ahead, behind = (plan.at(time + shift) for shift in (0, 1e-7, -1e-7))
    for value, rate in (
        ("pose", "velocity"),
        ("velocity", "acceleration"),
        ("joints", "joint_velocity"),
        ("joint_velocity", "joint_acceleration"),
    ):
        assert_near(
            (getattr(ahead, value) - getattr(behind, value)) / 2e-7, getattr(now, rate), 1e-5
        )
    assert abs(plan.joint_velocity[[0, -1]]).max() < 1e-9
    assert_allclose(dynamics.robot.forward_kinematics(now.joints, now.pose), now.pose, atol=1e-9)


def test_a_blend_cuts_corners_without_stopping():
    blended, sharp = (plan_path(dynamics_of("r4"), Path(SQUARE, blend)) for blend in (0.04, 0))
    inner = blended.at(np.linspace(0.1, 0.9, 500) * blended.duration)
    assert np.linalg.norm(inner.velocity, axis=1).min() > 1
    assert 0.005 < np.linalg.norm(inner.pose - SQUARE[1], axis=1).min() < 0.04
    assert np.linalg.norm(sharp.pose - SQUARE[1], axis=1).min() < 1e-12
    assert blended.duration < sharp.duration


def test_the_standard_cycle_is_25_305_25_mm_and_back():
    plan = plan_path(dynamics_of("r4"), Path.pick_and_place(robot_named("r4")), 0.5)
    assert_allclose(np.ptp(plan.pose, axis=0), (0.305, 0, 0.025), atol=1e-9)
    assert_allclose(plan.pose[-1], plan.pose[0])


def test_a_raster_sweeps_its_rectangle():
    points = Path.raster(robot_named("3rrr"), width=0.1, height=0.04, spacing=0.01).waypoints
    assert_allclose(abs(np.diff(points, axis=0)).sum(axis=0), (0.5, 0.04, 0))


def test_a_move_to_where_the_robot_is_stays_there():
    plan = plan_move(dynamics_of("r4"), START, START)
    assert not plan.velocity.any()
    assert plan.duration > 0


@pytest.mark.parametrize(
    ("name", "move", "error", "cause"),
    [
        ("r4", (START, (0, 0, -1), 1), UnreachableError, r"at t = 0\.\d+ s: .* out of reach"),
        ("r4", ((-0.4, 0, -0.2), (0.4, 0, -0.2), 1), UnreachableError, "too close"),
        ("r4", (START, GOAL, 0.03), LimitError, r"at t = 0\.0\d+ s: motor_. needs .* N m, .* over"),
        (
            "3rrr",
            (*SINGULAR_MOVE, 0.3),
            SingularityError,
            r"at t = 0\.(19|20)\d* s: .* crosses a par",
        ),
        ("3rrr", SINGULAR_MOVE, SingularityError, "% of the move"),
        ("r4", (START, (0, np.nan, 0), 1), InputError, "goal must be finite"),
        ("r4", (START, GOAL, 0), InputError, "duration must be a finite number above zero"),
        ("r4", (START, GOAL, np.float64(-1)), InputError, "got -1.0$"),
        ("r4", (START, GOAL, 1e9), InputError, "must last"),
    ],
)
def test_a_refusal_gives_the_time_and_the_cause(name, move, error, cause):
    with pytest.raises(error, match=cause):
        plan_move(dynamics_of(name), *move)


@pytest.mark.parametrize("options", [{}, {"duration": 1}, {"height": 0.02, "acceleration": 1e-6}])
@pytest.mark.parametrize(
    ("name", "goal", "meant"),
    [
        ("r4", "(100.125, 0, -480)", "millimetres, give (0.100125, 0, -0.48)"),
        ("r4", "(100, 0, 4800)", "poses are in metres, not millimetres"),
        ("3prrr", "(20, 10, 30)", "millimetres and degrees, give (0.02, 0.01, 0.523599)"),
        (FIVE_BAR, "(50, 300)", "millimetres, give (0.05, 0.3)"),
    ],
)
def test_a_goal_in_millimetres_is_reported_as_given(name, goal, meant, options):
    pose = [float(word) for word in goal.strip("()").split(",")]
    with pytest.raises(UnreachableError) as refusal:
        plan_move(dynamics_of(name), robot_named(name).home, pose, **options)
    assert str(refusal.value).startswith(f"the goal {goal} is out of reach")
    assert str(refusal.value).endswith(meant)


def test_any_pose_that_the_user_gave_out_of_reach_is_named():
    dynamics, typed = dynamics_of("r4"), (100, 0, -480)
    with pytest.raises(UnreachableError, match=r"^the start \(100, 0, -480\) .* millimetres"):
        plan_move(dynamics, typed, GOAL)
    with pytest.raises(UnreachableError, match=r"^the waypoint \(100, 0, -480\) .* millimetres"):
        plan_path(dynamics, Path([START, typed, GOAL]))
    with pytest.raises(UnreachableError, match=r"^the goal \(0, 0, -1\) cannot be reached"):
        plan_move(dynamics, START, (0, 0, -1))
    with pytest.raises(UnreachableError, match=r"^a height of 25 m .* give 0.025"):
        plan_move(dynamics, START, GOAL, height=25)
    with pytest.raises(PkmError, match=r"^the goal \(0, 0, -0.6, 90\) .* in degrees"):
        plan_move(dynamics_of("i4r"), robot_named("i4r").home, (0, 0, -0.6, 90), 1)


def test_an_edit_to_a_path_counts_and_a_plans_fields_cannot_be_assigned():
    path, times = Path([START, GOAL]), np.array([0.0, 0.1])
    path.waypoints[1, 1] = 0.05
    plan = plan_path(dynamics_of("r4"), path, 0.1).at(times)
    times[1] = 0
    assert (plan.time[1], plan.pose[1, 1]) == pytest.approx((0.1, 0.05))
    for each in (plan, pickle.loads(pickle.dumps(plan))):
        arrays = [value for value in vars(each).values() if isinstance(value, np.ndarray)]
        assert [array.flags.writeable for array in arrays] == [True] * 9
    with pytest.raises(AttributeError):
        plan.effort = 2 * plan.effort


def test_a_limit_that_is_passed_only_between_samples_is_found():
    plan = plan_move(dynamics_of("r4"), START, GOAL, 0.1)
    top = abs(plan.resample(1e-6).joint_velocity).max()
    assert abs(plan.joint_velocity).max() < top * (1 - 2e-6)
    with pytest.raises(LimitError, match="rad/s"):
        plan_move(dynamics_of("r4", max_speed=top * (1 - 1e-6)), START, GOAL, 0.1)


@given(st.lists(st.floats(-0.45, 0.45), min_size=6, max_size=6), st.floats(0.03, 0.2))
def test_an_accepted_plan_is_safe_everywhere(offsets, duration):
    dynamics = dynamics_of("r4")
    ends = dynamics.robot.home + np.reshape(offsets, (2, 3)) * (1, 1, 0.3)
    try:
        fine = plan_move(dynamics, *ends, duration).resample(duration / 5000)
    except PkmError as cause:
        assert isinstance(cause, UnreachableError | SingularityError | LimitError)
        return
    assert abs(fine.effort).max() <= 127 * (1 + 1e-6)
    assert abs(fine.joint_velocity).max() <= 100 * (1 + 1e-6)
    assert fine.margin.min() >= 0.05 - 1e-6


def test_joined_plans_keep_their_own_payloads():
    empty = plan_move(dynamics_of("r4"), START, GOAL, 0.1)
    loaded = plan_move(dynamics_of("r4", 1.0), GOAL, START, 0.1)
    both = empty.then(loaded)
    assert_allclose(
        both.at([0.03, 0.13]).effort, [empty.at(0.03).effort[0], loaded.at(0.03).effort[0]]
    )
    with pytest.raises(InputError, match="must start where the first ends"):
        empty.then(empty)


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("r4", {"profile": "optimal"}),
        ("i4r", {"profile": "smooth"}),
        *(("3prrr", {"duration": 0.5, "planner": p}) for p in ("still", "zeta", "look_ahead")),
        (FIVE_BAR, {"duration": 0.5}),
    ],
)
def test_a_plan_and_its_robot_can_be_sent_to_another_process(name, options):
    home = robot_named(name).home
    plan = plan_move(dynamics_of(name, 0.1), home, home + 0.02, **options)
    copy, times = pickle.loads(pickle.dumps(plan)), plan.duration * np.array([0.13, 0.77])
    assert_near(copy.at(times).effort, plan.at(times).effort, 1e-7)
