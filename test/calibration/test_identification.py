"""Identification, against MuJoCo plants of which it sees only counts and its own commands."""

from xml.etree.ElementTree import fromstring, tostring

import numpy as np
import pytest
from numpy.testing import assert_allclose

from pkm_calibration import identify
from pkm_calibration.bodies import moving_bodies, regressor
from pkm_calibration.excitation import plan_excitation
from pkm_calibration.logs import Log, read_log, write_log
from pkm_control import simulate
from pkm_control.loop_choice import described_timing
from pkm_design.demonstration import plan_demonstration
from pkm_dynamics import Dynamics
from pkm_dynamics.rods.model import RodModel
from pkm_kinematics import InputError, check, load

from support.plants import random_plant
from support.robots import EXAMPLES, FIVE_BAR, ROOT, assert_near, dynamics_of, robot_named, states


@pytest.fixture(scope="module")
def identified(tmp_path_factory):
    file = tmp_path_factory.mktemp("identified") / "plant.yaml"
    keys = random_plant(file, seed=0)
    return file, keys, identify(dynamics_of("r4"), plant=file)


def test_the_r4_then_tracks_100_g_within_three_tenths_of_a_millimetre(identified):
    file, keys, result = identified
    result.write(new := file.with_name("new.urdf"))
    dynamics = Dynamics(load(new))
    run = simulate(dynamics, plan_demonstration(dynamics), plant=file)
    assert run.peak_acceleration > 950
    assert run.error.max() < 3e-4
    assert isinstance(dynamics.solver, RodModel)
    assert not check(new).warnings  # which an impossible inertia would give

    timing = described_timing(dynamics.robot.description)
    assert_allclose(timing, (1 / keys["rate"], keys["delay"], keys["torque_lag"]), atol=5e-5)
    motors = [dynamics.robot.description.joints[name] for name in dynamics.robot.motors]
    assert_allclose([motor.friction for motor in motors], keys["friction"], rtol=0.01)
    assert_allclose([motor.damping for motor in motors], keys["damping"], rtol=0.02)
    true = (1 + keys["mass_error"]) * dynamics_of("r4").mass_matrix((0.1, 0.2, -0.5))
    assert_near(dynamics.mass_matrix((0.1, 0.2, -0.5)), true, 1e-3)


def test_a_saved_log_gives_the_same_and_a_wrong_one_is_refused(identified):
    file, _, result = identified
    dynamics, csv = dynamics_of("r4"), file.with_name("log.csv")
    result.write_log(csv)
    again = identify(dynamics, csv)
    assert_allclose(*([each.after for each in x.parameters[:10]] for x in (again, result)), 1e-2)

    time, position, effort = (each[-1200:] for each in read_log(csv, dynamics.robot))
    for log, cause in (
        (Log(time, position, -effort), "fit no such robot"),
        (Log(time[:50], position[:50], effort[:50]), "too little data"),
        (Log(time, 0 * position, effort), "hardly moves"),
        (Log(time, np.degrees(position), effort), "check its units"),
        (Log(1e3 * time, position, effort), "even rate"),
        (Log(time[::-1], position, effort), "line 3: the time does not rise"),
    ):
        write_log(csv, dynamics.robot, log)
        with pytest.raises(InputError, match=cause):
            identify(dynamics, csv)


def test_a_load_off_the_centre_of_a_stewart_platform_is_found(tmp_path, random):
    root = fromstring(robot_named("stewart").urdf)
    root.find("link[@name='plate']/inertial/mass").set("value", "4")
    root.find("link[@name='plate']/inertial/origin").set("xyz", "0.03 -0.02 0.04")
    (tmp_path / "true.urdf").write_bytes(tostring(root))
    plant = "version: 1\nrobot: true.urdf\nrate: 500\ndelay: 0.002\nencoder_bits: 24\nfriction: 3"
    (tmp_path / "plant.yaml").write_text(plant)
    found = Dynamics(identify(dynamics_of("stewart"), plant=tmp_path / "plant.yaml").robot)
    u, _, acceleration = states(found.robot, random)
    true = Dynamics(load(tmp_path / "true.urdf")).torques(u, 0 * u, acceleration)
    assert_near(found.torques(u, 0 * u, acceleration), true, 0.01)


@pytest.mark.slow
def test_a_motor_that_sticks_as_it_reverses_is_identified(tmp_path):
    plant = "version: 1\nrate: 500\ndelay: 0.002\nencoder_bits: 20\nfriction: 2"
    (tmp_path / "plant.yaml").write_text(plant)
    robot = identify(Dynamics(load(FIVE_BAR)), plant=tmp_path / "plant.yaml").robot
    assert_allclose([robot.description.joints[name].friction for name in robot.motors], 2, 0.01)


def test_a_light_robot_whose_friction_is_roughly_known_is_identified(tmp_path):
    drawn = (ROOT / "test" / "stored" / "v2" / "drawn_five_bar.xml").read_text()
    rough = drawn.replace('_shoulder"/><geom', '_shoulder" frictionloss="1.6"/><geom')
    (tmp_path / "rough.xml").write_text(rough)
    plant = (EXAMPLES / "plant.yaml").read_text().replace("robot: r4", "robot: rough.xml")
    (tmp_path / "plant.yaml").write_text(plant)
    dynamics = Dynamics(load(tmp_path / "rough.xml"))
    robot = identify(dynamics, plant=tmp_path / "plant.yaml").robot
    assert_allclose([robot.description.joints[name].friction for name in robot.motors], 2, 0.01)
    assert_near(
        Dynamics(robot).mass_matrix(robot.home), 1.05 * dynamics.mass_matrix(robot.home), 0.02
    )


@pytest.mark.parametrize("name", ["r4", "i4r", "3prrr", "stewart"])
def test_the_regressor_gives_the_forces_of_the_dynamics(name, random):
    dynamics = dynamics_of(name)
    bodies, (u, velocity, acceleration) = (
        moving_bodies(dynamics.robot),
        states(dynamics.robot, random),
    )
    inertias = np.array([body.inertial(np.zeros(body.count)).pseudo_inertia for body in bodies])
    found = regressor(dynamics, bodies, u, velocity, acceleration).reshape(*u.shape, -1)
    jacobian, mass, bias = dynamics.solver.evaluate(u, velocity)
    motors = [dynamics.robot.description.joints[motor] for motor in dynamics.robot.motors]
    speeds = np.einsum("nij,nj->ni", jacobian, velocity)
    losses = speeds * [m.damping for m in motors] + np.sign(speeds) * [m.friction for m in motors]
    expected = np.einsum("nij,nj->ni", mass, acceleration) + bias
    assert_near(
        found @ inertias.ravel(), expected - np.einsum("nij,ni->nj", jacobian, losses), 1e-4
    )


def test_any_unknowns_give_a_possible_body(random):
    for body in moving_bodies(robot_named("stewart")):
        mass, _, inertia = body.inertial(random.normal(0, 2, body.count))
        small, middle, large = np.linalg.eigvalsh(inertia)
        assert mass > 0
        assert small + middle >= large * (1 - 1e-9)


@pytest.mark.parametrize(("name", "speed"), [("r4", 1.0), ("r4", 0.1), ("3prrr", 1.0)])
def test_the_excitation_starts_gently_and_keeps_a_reserve(name, speed):
    dynamics = dynamics_of(name)
    robot, stages = (
        dynamics.robot,
        [each.reference for each in plan_excitation(dynamics, 1e-3, speed)],
    )
    peaks = [abs(stage.acceleration).max() for stage in stages]
    assert peaks[0] < 0.15 * peaks[-1]
    for stage in stages:
        assert (abs(stage.velocity) < 0.75 * speed * robot.velocity_limits).all()
        assert (abs(stage.effort) < 0.7 * robot.effort_limits).all()
        assert_allclose(stage.u[[0, -1]], [robot.solver.home] * 2, atol=1e-8)
