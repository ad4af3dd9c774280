import numpy as np
import pytest
from numpy.testing import assert_allclose

from pkm_dynamics import Dynamics, energy
from pkm_dynamics.rods.model import RodModel
from pkm_kinematics import InputError, SingularityError, UnreachableError, load

from support.loop_peer import assert_agrees_with_pinocchio
from support.peer import Peer
from support.robots import (
    BUILT_IN,
    FIVE_BAR,
    MACHINES,
    STEWART,
    assert_near,
    dynamics_of,
    robot_named,
    slope,
    states,
)


@pytest.mark.parametrize("name", [*BUILT_IN, FIVE_BAR])
def test_the_full_model_agrees_with_pinocchio_on_the_same_urdf(name, random):
    dynamics = dynamics_of(name, 0.25)
    robot, peer = dynamics.robot, Peer(dynamics.robot.urdf, 0.25)
    assert isinstance(dynamics.solver, RodModel) == (name in BUILT_IN)
    axes = [("x", "y", "z", "roll", "pitch", "yaw").index(axis) for axis in robot.axes]
    for u, rate, desired in zip(*states(robot, random), strict=True):
        state = robot.joint_positions(u), robot.jacobian(u) @ rate
        torques = dynamics.torques(u, rate, desired)
        assert_near(
            peer.tool_acceleration(robot, *state, torques)[axes], desired[: len(axes)], 1e-6
        )
        torques = random.normal(size=len(torques))
        found = dynamics.acceleration(u, rate, torques)[: len(axes)]
        assert_near(found, peer.tool_acceleration(robot, *state, torques)[axes], 1e-6)


@pytest.mark.parametrize("name", MACHINES)
def test_a_machine_agrees_with_pinocchio_on_the_same_urdf(name, random):
    assert_agrees_with_pinocchio(dynamics_of(name), random)


@pytest.mark.parametrize("name", BUILT_IN)
def test_the_general_solver_agrees_with_the_closed_form(name, random):
    losses = {"damping": 0.02, "friction": 0.1}
    closed, general = (dynamics_of(name, 0.1, solver=s, **losses) for s in ("auto", "general"))
    state, wrench = states(closed.robot, random, 3), random.normal(size=len(closed.robot.axes))
    assert_near(general.torques(*state, wrench=wrench), closed.torques(*state, wrench=wrench), 1e-6)


def test_the_lumped_model_is_corbels(random):
    """Jᵀ (τ - I q̈) = m ẍ, with half of each forearm at its elbow and half on the plate."""
    dynamics = dynamics_of("r4", 0.25, "lumped", False)
    robot, inertia, mass = dynamics.robot, 0.005 + 0.004 + 0.05 * 0.2**2, 0.65
    for u, rate, change in zip(*states(robot, random), strict=True):
        jacobian = robot.jacobian(u)
        q_change = jacobian @ change + slope(robot.jacobian, u, rate) @ rate
        spent = dynamics.torques(u, rate, change) - inertia * q_change
        assert_near(jacobian.T @ spent, mass * change, 1e-7)


@pytest.mark.parametrize("name", ["r4", "i4r", "3prrr", STEWART])
def test_motor_power_is_the_rate_of_the_links_energy(name, random):
    dynamics = dynamics_of(name, 0.3)
    robot = dynamics.robot
    u, rate, change = (part[0] for part in states(robot, random))

    def mechanical(time):
        place, speed = u + rate * time + change * time**2 / 2, rate + change * time
        rates = slope(robot.joint_positions, place, speed, 1e-5)
        return dynamics._tree.open_tree(robot.joint_positions(place), rates, rates).energy

    power = dynamics.torques(u, rate, change) @ robot.jacobian(u) @ rate
    assert power == pytest.approx(slope(mechanical, 0, 1, 1e-4), rel=1e-4)


def test_friction_and_a_wrench_cost_their_own_power(random):
    plain, lossy = dynamics_of("r4"), dynamics_of("r4", damping=0.05, friction=0.3)
    u, rate, change = (part[0] for part in states(plain.robot, random))
    speeds, wrench = plain.robot.jacobian(u) @ rate, np.array([3.0, -2, 5])
    extra = lossy.torques(u, rate, change, wrench=wrench) - plain.torques(u, rate, change)
    assert extra @ speeds == pytest.approx(
        0.05 * speeds @ speeds + 0.3 * abs(speeds).sum() - wrench @ rate
    )


def test_a_payload_weighs_what_it_should():
    state = (0.1, 0, -0.5), (0, 0, 0), (0, 0, 0)
    extra = dynamics_of("r4", 2.0).torques(*state) - dynamics_of("r4").torques(*state)
    assert_allclose(robot_named("r4").jacobian(state[0]).T @ extra, (0, 0, 2 * 9.81), atol=1e-10)
    assert not dynamics_of("r4", gravity=False).torques(*state).any()


def test_joint_reactions_accelerate_the_platform(random):
    dynamics = dynamics_of("4rrr", gravity=False)
    u, rate, change = (part[0] for part in states(dynamics.robot, random))
    found = dynamics.reactions(u, rate, change, preload=0.5)
    loops = [loop.name for loop in dynamics.robot.description.loops]
    on_platform = sum(found[name][:2] for name in ["wrist_swing", *loops])
    assert_allclose(on_platform, 0.25 * change[:2], atol=1e-7)
    torques = dynamics.torques(u, rate, change, preload=0.5)
    assert_allclose([found[motor][5] for motor in dynamics.robot.motors], torques, atol=1e-7)


def test_masses_beyond_the_closed_form_are_not_ignored(tmp_path, caplog, random):
    plain = robot_named("r4")
    camera = """<link name="camera"><inertial><origin xyz="0.1 0.05 0.02"/><mass value="0.2"/>
      <inertia ixx="0" iyy="0" izz="0" ixy="0" ixz="0" iyz="0"/></inertial></link>
      <joint name="clamp" type="fixed"><parent link="{}"/><child link="camera"/></joint></robot>"""
    (tmp_path / "r4.urdf").write_text(
        plain.urdf.replace("</robot>", camera.format(plain.solver.rods[1][0].link))
    )
    dynamics = Dynamics(load(tmp_path / "r4.urdf"))
    assert "slower general model" in caplog.text
    u, rate, change = (part[0] for part in states(plain, random))
    state = plain.joint_positions(u), plain.jacobian(u) @ rate, dynamics.torques(u, rate, change)
    assert_near(Peer(dynamics.robot.urdf).tool_acceleration(plain, *state)[:3], change, 1e-6)


def test_tight_motor_ranges_keep_the_closed_form():
    assert isinstance(dynamics_of("r4", lower=-0.3).solver, RodModel)


def test_energy_measures():
    motion = [0, 2], [[3, -1], [3, -1]], [[2, 4], [2, 4]]
    measures = ("absolute", "non_regenerative", "copper_loss", "signed")
    assert [energy(*motion, measure) for measure in measures] == [20, 12, 20, 4]


def test_bad_input_is_refused_with_its_cause():
    dynamics, home, rest = dynamics_of("r4"), (0, 0, -0.5), (0, 0, 0)
    for call, error, cause in [
        (lambda: dynamics.torques((0, 0, -2), rest, rest), UnreachableError, "out of reach"),
        (lambda: dynamics.torques(home, (np.nan, 0, 0), rest), InputError, "velocity must be fin"),
        (lambda: dynamics.torques(home, (1e200, 0, 0), rest), InputError, "too large"),
        (lambda: dynamics.torques(home, rest, (0, 0)), InputError, "acceleration needs 3"),
        (lambda: dynamics.torques([home] * 3, [rest] * 2, rest), InputError, "expected 1 or 3"),
        (lambda: dynamics.torques(home, rest, rest, "best"), InputError, "choose from min_norm"),
        (lambda: dynamics.acceleration(home, rest, [np.inf] * 4), InputError, "torques must be"),
        (lambda: Dynamics(dynamics.robot, payload=-1), InputError, "payload must be"),
        (lambda: Dynamics("r4"), InputError, "takes a Robot"),
    ]:
        with pytest.raises(error, match=cause):
            call()


def test_torques_at_a_singularity_are_refused():
    robot = robot_named("3rrr")
    # At the centre, with this yaw, every rod points at the centre.
    reach = 0.2598
    yaw = np.arccos((reach**2 + (0.232 + 0.0597) ** 2 - 0.191**2) / (2 * reach * (0.232 + 0.0597)))
    pose = min(((0, 0, side * yaw) for side in (1, -1)), key=lambda p: robot.singularity(p).margin)
    for distribution in ("min_norm", "min_peak"):
        with pytest.raises(SingularityError, match="parallel singularity"):
            dynamics_of("3rrr").torques(pose, (0, 0, 0), (0, 0, 1), distribution)


@pytest.mark.parametrize("name", ["r4", "delta3", "i4r", "4rrr", "3prrr"])
def test_one_sample_gives_what_a_batch_does(name, random):
    dynamics = dynamics_of(name, 0.1, damping=0.02, friction=0.1)
    batch = states(dynamics.robot, random)
    for distribution in ("min_norm", "min_peak"):
        torques = dynamics.torques(*batch, distribution)
        singles = [dynamics.torques(*state, distribution) for state in zip(*batch, strict=True)]
        assert_near(singles, torques, 1e-12)
    singles = [dynamics.acceleration(*state) for state in zip(*batch[:2], torques, strict=True)]
    assert_near(singles, batch[2], 1e-9)


@pytest.mark.parametrize("name", ["r4", "4rrr", "3prrr"])
@pytest.mark.parametrize("wrong", range(3))
def test_one_sample_of_the_wrong_length_is_refused(name, wrong):
    dynamics, robot = dynamics_of(name), robot_named(name)
    u = robot.solver.home
    for call, last in ((dynamics.torques, u), (dynamics.acceleration, robot.effort_limits)):
        for extra in (-1, 1):
            arguments = [u, u, last]
            arguments[wrong] = np.zeros(len(arguments[wrong]) + extra)
            with pytest.raises(InputError, match="values"):
                call(*arguments)


def test_one_argument_serves_a_whole_large_batch(random):
    dynamics, rate, desired = dynamics_of("r4"), (1, 0, 0.5), (0, 90, 0)
    poses = states(dynamics.robot, random, 20_000)[0]
    torques = dynamics.torques(poses, rate, desired)
    assert_near(torques[-1], dynamics.torques(poses[-1], rate, desired), 1e-12)
    assert_near(dynamics.acceleration(poses, rate, torques), np.tile(desired, (20_000, 1)), 1e-9)
    found = dynamics.acceleration(poses[-1], rate, torques)
    assert_near(found[-1], desired, 1e-9)


def test_a_wrench_in_place_of_the_distribution_is_refused():
    home = robot_named("r4").home
    with pytest.raises(InputError, match="unknown distribution"):
        dynamics_of("r4").torques(home, 0 * home, 0 * home, np.ones(3))
