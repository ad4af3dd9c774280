"""The plant file, the loop on drives that are late, lagging and coarse, and learning."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.integrate import solve_ivp

from pkm_control import Command, simulate
from pkm_control.back_ends import BackEnd
from pkm_control.bus_drive import BusDrive, build_plant
from pkm_control.plant_file import PlantFile, read_plant
from pkm_control.predictor_kernels import shaped_effort
from pkm_control.reference import Reference
from pkm_control.simulation import Simulation
from pkm_design.demonstration import plan_demonstration
from pkm_kinematics import InputError, PkmError
from pkm_planner import plan_move

from support.robots import EXAMPLES, dynamics_of, robot_named

BUS = {"rate": 1000, "delay": 1e-3, "torque_lag": 3e-4, "encoder_bits": 20}
RUBBING = {"friction": np.full(4, 2.0), "damping": np.full(4, 0.1)}


def on_plant(dynamics=None, learn=False, **keys):
    file = PlantFile(robot_named("r4"), **BUS | keys)
    return Simulation(dynamics or dynamics_of("r4"), file=file, learn=learn)


def demonstrate(simulation):
    plan = plan_demonstration(simulation.servo.dynamics)
    simulation.go_to(plan.pose[0])
    return simulation.run(plan)


@pytest.mark.parametrize("delay", [0, 1e-3, 2.3e-3])
def test_a_command_acts_after_its_delay_and_through_its_lag(delay):
    dynamics = dynamics_of("r4", gravity=False)
    file = PlantFile(dynamics.robot, **BUS | {"delay": delay, "encoder_bits": None})
    drive = BusDrive(build_plant(dynamics, file), file)
    start, effort = drive.enable(np.zeros(4)), np.ones(4)
    for _ in range(6):
        feedback = drive.exchange(Command(start.position, effort, effort))
    home, acting = dynamics.robot.home, 6e-3 - delay
    final = dynamics.robot.jacobian(home) @ dynamics.acceleration(home, 0 * home, effort)
    assert_allclose(feedback.velocity, final * (acting - 3e-4), rtol=1e-3)


def test_the_drive_reports_only_counts():
    simulation = on_plant(encoder_bits=12)
    feedback = simulation.servo.drive.exchange(None)
    counts = np.array([feedback.position, 1e-3 * feedback.velocity]) * 2**12 / (2 * np.pi)
    assert_allclose(counts, np.rint(counts), atol=1e-9)
    assert abs(feedback.position - simulation.plant.position).max() > 1e-5


def test_held_and_lagging_efforts_end_where_the_planned_steps_would():
    times = np.array([0, 0.0103, 0.0103 + 1e-12, 0.0206])
    efforts, period, lag = np.array([[1.0], [1], [-1], [-1]]), 2e-3, 7e-4
    state = np.zeros(3)
    for start in np.arange(-5, 20) * period:
        (held,) = shaped_effort(times, efforts, 0 * efforts, start + period / 2, period, lag)
        slope = lambda _, x, held=held: [x[1], x[2], (held - x[2]) / lag]  # noqa: E731
        state = solve_ivp(slope, (0, period), state, rtol=1e-10, atol=1e-14).y[:, -1]
    assert_allclose(state[:2], [0.0103**2, 0], atol=1e-9)


@pytest.mark.parametrize(
    ("rate", "delay", "limit"),
    [(250, 4e-3, 5e-4), (1000, 1e-3, 2e-5), (2000, 1.3e-3, 2e-5), (8000, 1.25e-4, 1e-5)],
)
def test_a_known_delay_and_lag_cost_little_at_100_g(rate, delay, limit):
    run = demonstrate(on_plant(rate=rate, delay=delay))
    assert run.error.max() < limit
    assert abs(run.effort).max() < 100


@pytest.mark.parametrize(
    ("rate", "mass_error"), [(250, -0.4), (250, 1.0), (8000, -0.4), (8000, 1.0)]
)
def test_the_loop_settles_with_a_wrong_mass_and_a_lag_it_is_not_told(rate, mass_error):
    keys = {"delay": 1.2 / rate, "torque_lag": 0.2 / rate, "timing_known": False}
    simulation = on_plant(rate=rate, mass_error=mass_error, **keys)
    dynamics = simulation.servo.dynamics
    plan = plan_move(dynamics, dynamics.robot.home, (0.05, 0.05, -0.5), 200 / rate)
    assert simulation.run(plan, settle=200 / rate).error[-20:].max() < 1e-5


@pytest.mark.parametrize(("rate", "bits"), [(250, 9), (1000, 12), (8000, 10)])
def test_coarse_encoders_cause_no_fault_and_little_noise(rate, bits):
    simulation = on_plant(rate=rate, delay=1 / rate, encoder_bits=bits)
    dynamics, simulation.servo.monitor.speed = simulation.servo.dynamics, 0.1
    run = simulation.run(plan_move(dynamics, dynamics.robot.home, (0.1, 0.05, -0.5), 0.3))
    assert run.error.max() < 3 * 0.2 * 2 * np.pi / 2**bits
    assert abs(run.effort).max() < 0.1 * 127


def test_the_controller_is_told_nothing_of_mass_or_friction():
    dynamics = dynamics_of("r4")
    run = simulate(dynamics, plan_demonstration(dynamics), plant=EXAMPLES / "plant.yaml")
    assert 2e-3 < run.error.max() < 5e-3


def test_a_long_rest_against_friction_does_not_spoil_the_next_move():
    simulation = on_plant(dynamics_of("r4", friction=2, damping=0.1), **RUBBING)
    plan = plan_demonstration(simulation.servo.dynamics)
    simulation.go_to(plan.pose[0])
    for _ in range(2000):
        simulation.servo.step()
    assert simulation.run(plan).error.max() < 6e-5


def test_an_encoder_offset_winds_nothing_up():
    simulation = on_plant()
    drive, read, dynamics = simulation.servo.drive, simulation.servo.drive._read, dynamics_of("r4")
    drive._read = lambda: read() + np.array([2e-3, 0, 0, 0])
    run = simulation.run(plan_move(dynamics, dynamics.robot.home, (0.1, 0.1, -0.5), 0.3), 0.5)
    assert simulation.servo.monitor.internal_effort < 1e-4
    assert np.ptp(run.tool[-200:], axis=0).max() < 1e-5


def test_a_blocked_robot_still_trips():
    simulation = on_plant()
    simulation.plant.brake(True)
    with pytest.raises(PkmError, match="is the robot blocked"):
        simulation.go_to(np.array([0.2, 0, -0.5]))


def test_a_repeated_move_is_learned_only_when_asked():
    plain = on_plant(mass_error=0.05, **RUBBING)
    assert min(demonstrate(plain).error.max() for _ in range(2)) > 2e-3
    learning = on_plant(learn=True, mass_error=0.05, **RUBBING)
    runs = [demonstrate(learning) for _ in range(10)]
    assert runs[0].error.max() > 2e-3
    assert max(run.error.max() for run in runs[-3:]) < 5e-5
    assert max(abs(run.effort).max() for run in runs) < 127


def test_a_braked_move_teaches_nothing():
    simulation = on_plant(learn=True, mass_error=0.05)
    servo, plan = simulation.servo, plan_demonstration(dynamics_of("r4"))
    simulation.go_to(plan.pose[0])
    move = servo.start(reference := Reference.of(servo.dynamics, plan))
    for _ in range(10):
        servo.step()
    servo.brake()
    while not move.done:
        servo.step()
    assert not servo.fault
    assert not servo.predictor.learning.begin(reference)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("rate: 1000", "version: 1"),
        ("version: 1\nfrction: 2", "unknown key 'frction'"),
        ("version: 1\ndelay: 1", "delay must be from 0 to 0.05 s"),
        ("version: 1\ndelay: 1 mm", "delay"),
        ("version: 1\nrate: [1, 2]", "single value"),
        ("version: 1\nfriction: [1, 2]", "a list of 4"),
        ("version: 1\nfriction: -1", "friction must be from 0"),
        ("version: 1\nmass_error: nan", "finite"),
        ("version: 1\nencoder_bits: 12.5", "whole"),
        ("version: 1\nrobot: delta3", "its robot has the motors"),
        ("version: 1\nrobot: gone.urdf", "there is no file"),
        ("version: 1\narguments: {arm_length: 1}", "need a robot"),
    ],
)
def test_a_bad_plant_file_is_refused_with_its_cause(tmp_path, text, cause):
    (tmp_path / "plant.yaml").write_text(text)
    with pytest.raises(PkmError, match=f"plant.yaml: .*{cause}"):
        read_plant(tmp_path / "plant.yaml", robot_named("r4"))


def test_the_true_robots_side_file_is_found_from_the_plant_file(tmp_path):
    (tmp_path / "own.yaml").write_text("version: 1\ntool: plate\n")
    (tmp_path / "p.yaml").write_text("version: 1\nrobot: r4\narguments: {side: own.yaml}")
    assert read_plant(tmp_path / "p.yaml", robot_named("r4")).robot.description.tool == "plate"


def test_a_long_simulation_tells_how_far_it_is(monkeypatch):
    monkeypatch.setattr("pkm_core.progress.PERIOD", 0.0)
    dynamics, lines = dynamics_of("r4"), []
    simulate(dynamics, plan_demonstration(dynamics), report=lines.append)
    assert lines[0].startswith("Simulated 0.125 of")


def test_a_plant_file_is_never_ignored():
    robot, plant = robot_named("r4"), str(EXAMPLES / "plant.yaml")
    with pytest.raises(InputError, match="a plant file needs sim"):
        BackEnd.choose("mock", robot, plant=plant)
    assert BackEnd.choose("shared_memory", robot, plant=plant).served.plant.rate == 1000
    assert "delay" in BackEnd.choose("canopen", robot, plant=plant).unused_plant_keys
    dynamics = dynamics_of("r4")
    with pytest.raises(InputError, match="belong in it"):
        simulate(dynamics, plan_demonstration(dynamics), plant=plant, mass_error=0.1)
