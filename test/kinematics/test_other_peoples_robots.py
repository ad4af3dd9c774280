"""Robots that other people wrote, kept outside this repository. PKM_MODELS names their folder."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from pkm_bringup import simulate
from pkm_design.demonstration import plan_demonstration
from pkm_dynamics import Dynamics
from pkm_kinematics import check, load

from support.loop_peer import assert_agrees_with_pinocchio
from support.other_models import FIVE_BAR_SIDE, MODELS, OTHER_ROBOTS, STEWART_SIDE

pytestmark = pytest.mark.skipif(not MODELS.is_dir(), reason=f"there are no models in {MODELS}")


@pytest.mark.parametrize(
    ("file", "arguments", "mobility", "lacks", "side"),
    [
        ("gepetto_delta/robot.urdf", {}, 5, None, None),
        ("gepetto_five_bar_3d/robot.urdf", {}, 2, None, FIVE_BAR_SIDE),
        ("levin_delta_3dof/3dof_delta.urdf.xacro", {}, 6, None, None),
        ("levin_delta_3dof/3dof_delta.urdf.xacro", {"constraints": "true"}, 15, None, None),
        ("urdfplus_four_bar/four_bar.urdf", {}, 1, None, None),
        ("tobit_four_bar/closed_loop.urdf.xacro", {}, 1, "too few motors", {"motors": ["2_to_1"]}),
        ("mlayek_stewart/Stewart.urdf", {}, 6, "declares no loops", STEWART_SIDE),
    ],
)
def test_it_assembles_and_moves_or_is_told_what_it_lacks(file, arguments, mobility, lacks, side):
    if lacks:
        assert lacks in check(MODELS / file, **arguments).problems[0]
    found = check(MODELS / file, side=side, **arguments)
    assert (found.problems, found.mobility) == ([], mobility)
    assert found.closure_error < 1e-8

    robot = load(MODELS / file, side=side, **arguments)
    assert_agrees_with_pinocchio(Dynamics(robot), np.random.default_rng(0))
    plan = plan_demonstration(Dynamics(robot))
    assert_allclose(robot.forward_kinematics(plan.joints[-1]), plan.pose[-1], atol=1e-6)
    run = simulate(Dynamics(robot), plan)
    assert run.error.max() < 0.01 * np.linalg.norm(run.tool[-1] - run.tool[0])


@pytest.mark.parametrize(
    ("name", "home"),
    [
        ("Gepetto's Delta", (-0.0383, -0.0412)),
        ("tobit_four_bar", (0.35,)),
        ("mlayek_stewart", (0.0403, -0.1945, 0.4629, 0, 0.0001, -0.0008)),
    ],
)
def test_a_guessed_home_stays_the_first_releases(name, home):
    file, arguments = OTHER_ROBOTS[name]
    assert_allclose(load(MODELS / file, **arguments).home, home, atol=1e-4)


def test_rounded_numbers_do_not_multiply_a_platforms_modes():
    robot = load(MODELS / "mlayek_stewart/Stewart.urdf", side=STEWART_SIDE)
    modes = robot.assembly_modes(robot.inverse_kinematics(robot.home + 0.01))
    assert_allclose(modes[0], robot.home + 0.01, atol=1e-4)
    assert len(modes) == 10
