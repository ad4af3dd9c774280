"""Values computed independently from each paper's own model."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from pkm_design import Cylinder, force_capability
from pkm_design.studies.corbel import line_torques

from support.robots import dynamics_of, robot_named


def paper(name, payload=0.0, **arguments):
    return dynamics_of(name, payload, "lumped", False, **arguments)


def indexes(dynamics):
    poses = Cylinder(dynamics.robot.home, 0.3, 0.1).poses(dynamics.robot, 12, 5)
    return dynamics.isotropic_acceleration(poses), dynamics.best_acceleration(poses)


def span(values):
    return values.min(), values.max()


@pytest.mark.parametrize(
    ("payload", "isotropic", "best", "torques"),
    [
        (0.0, (990, 1251), (1586, 1824), (111, 106)),
        (0.25, (668, 917), (1332, 1491), (161, 156)),
        (0.05, (903, 1182), (1462, 1723), (121, 116)),
    ],
)
def test_corbels_optimal_r4(payload, isotropic, best, torques):
    dynamics = paper("r4", payload)
    assert_allclose([*map(span, indexes(dynamics))], [isotropic, best], atol=1)
    peaks = [abs(line_torques(dynamics, -0.53, each)).max() for each in ("min_norm", "min_peak")]
    assert_allclose(peaks, torques, atol=0.5)


@pytest.mark.parametrize(
    ("more", "fewer", "isotropic", "best"),
    [
        ("delta4", "delta3", (13.6, 24.5), (-1.6, 0.5)),
        ("delta6", "delta3", (18.3, 33.1), (-5.9, -2.5)),
        ("delta6", "delta4", (2.5, 9.6), (-5.5, -1.5)),
    ],
)
def test_corbels_tables_iii_and_iv(more, fewer, isotropic, best):
    gains = 100 * (np.divide(indexes(paper(more)), indexes(paper(fewer))) - 1)
    assert_allclose([*map(span, gains)], [isotropic, best], atol=0.1)


@pytest.mark.parametrize(
    ("name", "ratio"), [("delta3", (1.74, 1.98)), ("delta4", (1.44, 1.59)), ("delta6", (1.26, 1.5))]
)
def test_corbels_table_v(name, ratio):
    isotropic, best = indexes(paper(name))
    assert_allclose(span(best / isotropic), ratio, atol=0.005)


def test_corvess_four_arms_turned_by_45_degrees_gain_root_two_across():
    square, turned = paper("delta4"), paper("delta4", angles="45 135 225 315")
    gains = [
        turned.max_force((0, 0, -0.6), d) / square.max_force((0, 0, -0.6), d) for d in np.eye(3)
    ]
    assert_allclose(gains, (2**0.5, 2**0.5, 1))


def test_corvess_methods_rank_as_he_says():
    dynamics, pose = dynamics_of("delta6", max_torque="60 30 45 60 20 50"), (0.1, -0.15, -0.6)
    scaling, null_space, polytope = (
        force_capability(dynamics, pose, (1, 0.5, 0), m)
        for m in ("scaling", "null_space", "polytope")
    )
    assert scaling < 0.9 * null_space
    assert null_space == pytest.approx(polytope)


def test_part_of_kruts_workspace_is_out_of_reach_at_the_printed_height():
    robot, line = robot_named("i4r"), np.linspace(-0.5, 0.5, 21)
    grid = np.meshgrid(line, line, np.linspace(-0.63, -0.43, 5), np.linspace(-np.pi, np.pi, 5))
    poses = np.reshape(grid, (4, -1)).T
    poses = poses[np.hypot(*poses.T[:2]) <= 0.5 + 1e-9]
    lost = 1 - robot.inverse_kinematics(poses, return_valid=True)[1].mean()
    assert lost == pytest.approx(
        0.08, abs=0.015
    )  # the share depends on the grid, which is not given
