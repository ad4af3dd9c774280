import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose

from pkm_control.plant import Plant
from pkm_dynamics import Dynamics
from pkm_dynamics.rods.model import RodModel
from pkm_kinematics import InputError

from support.robots import assert_near, dynamics_of, robot_named, states

TILTED = (2.0, -3.0, -7.0)


@pytest.mark.parametrize("model", ["full", "lumped"])
@pytest.mark.parametrize(
    ("gravity", "vector"),
    [(True, (0, 0, -9.81)), (False, (0, 0, 0)), (1.62, (0, 0, -1.62)), (TILTED, TILTED)],
)
def test_a_payload_weighs_what_gravity_says(model, gravity, vector):
    robot, state = robot_named("r4"), ((0.1, 0.05, -0.5), (0, 0, 0), (0, 0, 0))
    empty, loaded = (Dynamics(robot, mass, model, gravity) for mass in (0, 2))
    extra = pickle.loads(pickle.dumps(loaded)).torques(*state) - empty.torques(*state)
    assert_allclose(robot.jacobian(state[0]).T @ extra, -2 * np.array(vector), atol=1e-10)
    assert loaded.gravity == gravity


@pytest.mark.parametrize("name", ["r4", "i4r", "3rrr", "3prrr"])
def test_closed_forms_agree_with_pinocchio_under_tilted_gravity(name, random):
    closed, general = (
        dynamics_of(name, 0.3, "full", TILTED, solver=s) for s in ("auto", "general")
    )
    assert isinstance(closed.solver, RodModel)
    state = states(closed.robot, random)
    assert_near(closed.torques(*state), general.torques(*state), 1e-6)


@pytest.mark.parametrize("gravity", [1.62, TILTED])
def test_the_holding_efforts_hold_the_plant_under_the_same_gravity(gravity):
    robot = robot_named("r4")
    efforts = Dynamics(robot, gravity=gravity).torques(robot.home, (0, 0, 0), (0, 0, 0))
    drifts = []
    for plant in (Plant(robot, gravity=gravity), Plant(robot)):
        plant.brake(False)
        plant.step(efforts, 200)
        drifts.append(np.linalg.norm(plant.tool - robot.home))
    assert drifts[0] < 1e-5 < 1e-3 < drifts[1]


@pytest.mark.parametrize("gravity", [-9.81, np.nan, "no", None, (0, -9.81), (0, 0, np.inf)])
def test_gravity_that_means_nothing_is_refused(gravity):
    with pytest.raises(InputError, match="gravity"):
        Dynamics(robot_named("r4"), gravity=gravity)


def test_the_integer_one_still_means_true_and_says_so(caplog):
    assert Dynamics(robot_named("r4"), gravity=1).gravity is True
    assert "write 1.0" in caplog.text


def test_no_setting_of_dynamics_can_be_assigned():
    dynamics = dynamics_of("r4")
    for name in (name for name in vars(dynamics) if not name.startswith("_")):
        with pytest.raises(AttributeError, match=f"Dynamics.{name} cannot be changed; make"):
            setattr(dynamics, name, getattr(dynamics, name))
