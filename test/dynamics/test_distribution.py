import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.optimize import linprog

from pkm_kinematics import InputError, LimitError

from support.robots import assert_near, dynamics_of

ROBOTS = [
    ("r4", {}),
    ("delta6", {"max_torque": "60 30 45 60 20 50"}),
    ("delta3", {}),
    ("6rrr", {}),
    ("4rrr", {}),
]
# Whole tenths make ties and symmetric poses likely, which is where simplex methods cycle.
TRIPLES = st.lists(st.integers(-10, 10) | st.floats(-10, 10), min_size=3, max_size=3).map(
    lambda values: np.round(values, 6) / 10
)


def problem(name, arguments, offset):
    dynamics = dynamics_of(name, **arguments)
    pose = dynamics.robot.home + 0.05 * offset
    return dynamics, pose, dynamics.robot.jacobian(pose), dynamics.robot.effort_limits


def least_load(jacobian, force, limits):
    """Return the least possible max |τ| / limit, by a linear program."""
    count, loads = len(limits), np.diag(1 / limits)
    return linprog(
        np.eye(count + 1)[-1],
        np.hstack([np.vstack([loads, -loads]), -np.ones((2 * count, 1))]),
        np.zeros(2 * count),
        np.pad(jacobian.T, [(0, 0), (0, 1)]),
        force,
        bounds=(None, None),
    ).fun


@pytest.mark.parametrize(("name", "arguments"), ROBOTS)
@given(TRIPLES, TRIPLES)
def test_min_peak_equals_a_linear_program(name, arguments, offset, direction):
    dynamics, pose, jacobian, limits = problem(name, arguments, offset)
    torques = dynamics.distribute(pose, 100 * direction, "min_peak")
    assert_allclose(jacobian.T @ torques, 100 * direction, atol=1e-8)
    expected = least_load(jacobian, 100 * direction, limits)
    assert abs(torques / limits).max() == pytest.approx(expected, rel=1e-7, abs=1e-7)


@pytest.mark.parametrize(("name", "arguments"), ROBOTS)
def test_min_norm_and_weighted_are_pseudo_inverses(name, arguments, random):
    dynamics, pose, jacobian, limits = problem(name, arguments, random.uniform(-1, 1, 3))
    force, weights = random.normal(size=3), random.uniform(1, 5, len(limits))
    for options, scale in (
        ({}, np.ones(len(limits))),
        ({"distribution": "weighted"}, limits),
        ({"distribution": "weighted", "weights": weights}, weights**-0.5),
    ):
        expected = scale * (np.linalg.pinv(jacobian.T * scale) @ force)
        assert_near(dynamics.distribute(pose, force, **options), expected, 1e-12)


@pytest.mark.parametrize(("name", "arguments"), ROBOTS)
@given(TRIPLES, TRIPLES.filter(lambda d: abs(d).max() > 0.01), st.floats(0.7, 0.999))
def test_within_limits_is_the_nearest_feasible_point(name, arguments, offset, direction, load):
    dynamics, pose, jacobian, limits = problem(name, arguments, offset)
    force = direction * load / least_load(jacobian, direction, limits)
    torques = dynamics.distribute(pose, force, "within_limits")
    assert_near(jacobian.T @ torques, force, 1e-9)
    assert (abs(torques) <= limits).all()
    # At the optimum of a convex problem, no feasible point lies downhill.
    best = linprog(torques, A_eq=jacobian.T, b_eq=force, bounds=np.outer(limits, (-1, 1))).fun
    assert best == pytest.approx(torques @ torques, rel=1e-7)


def test_an_infeasible_force_says_by_how_much():
    dynamics, pose, jacobian, limits = problem("r4", {}, np.array([1, 0.5, 0]))
    force = np.array([1, 0.2, 0.3])
    force *= 1.1 / least_load(jacobian, force, limits)
    with pytest.raises(LimitError, match=r"infeasible: .* 139\.7 N m, 12\.7 over its limit of 127"):
        dynamics.distribute(pose, force, "within_limits")
    assert not dynamics.distribute(pose, force, "within_limits", return_valid=True)[1]


def test_a_preload_strains_the_robot_without_moving_it():
    dynamics, rest = dynamics_of("r4", gravity=False), (0, 0, 0)
    assert_allclose(dynamics.torques(dynamics.robot.home, rest, rest, preload=5), (5, -5, 5, -5))
    torques = dynamics.torques((0.2, 0.1, -0.5), rest, rest, preload=5)
    assert abs(torques).min() > 2
    assert_allclose(dynamics.acceleration((0.2, 0.1, -0.5), rest, torques), rest, atol=1e-10)
    with pytest.raises(InputError, match="no spare motor"):
        dynamics_of("delta3").distribute((0, 0, -0.6), rest, preload=1)
