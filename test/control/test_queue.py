"""The queue on the MuJoCo plant, judged by what the plant's tool does."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from pkm_control.jogging import JogCommand
from pkm_control.monitor import Fault
from pkm_control.plant_file import read_plant
from pkm_core.errors import FaultError, InputError, NotReadyError, UnreachableError
from pkm_planner import Switch
from pkm_planner.streaming.rate import Rate
from pkm_planner.streaming.steps import Step

from support.lockstep import Lockstep
from support.robots import EXAMPLES, STEWART, dynamics_of

LEFT, RIGHT, BACK = (-0.15, 0, -0.48), (0.15, 0, -0.48), (0.15, 0.15, -0.48)


@pytest.fixture
def cell():
    cell = Lockstep(dynamics_of("r4"))
    yield cell
    assert cell.servo.fault is None or cell.servo.fault.name == "stop"


def speeds(cell, start=-np.inf, end=np.inf):
    times, tool, _ = cell.trace(start, end)
    return np.linalg.norm(np.diff(tool, axis=0), axis=1) / np.diff(times)


def test_steps_follow_one_another_without_a_gap(cell):
    reports = cell.finish(*(Step(target=end, height=0.025) for end in [LEFT, RIGHT] * 4))
    assert [report.state for report in reports] == ["done"] * 8
    assert_allclose([r.start for r in reports[1:]], [r.end for r in reports[:-1]], atol=1e-6)
    for report, end in zip(reports, [LEFT, RIGHT] * 4, strict=True):
        assert_allclose(cell.trace(report.end - 2e-4)[1][0], end, atol=2e-5)
    assert [report.state for report in cell.reports[:2]] == ["started", "done"]


@pytest.mark.parametrize("pace", [{}, {"acceleration": 50}])
def test_a_zone_rounds_a_corner_without_stopping_and_saves_time(pace, cell):
    def corner(zone):
        cell.finish(Step(target=LEFT))
        first, second = cell.finish(
            Step(target=RIGHT, zone=zone, **pace), Step(target=BACK, **pace)
        )
        return second.end - first.start, second.start, first.end

    stopping, _, _ = corner(0.0)
    blended, enters, leaves = corner(0.05)
    assert blended < 0.97 * stopping
    assert speeds(cell, enters, leaves).min() > 0.03 * speeds(cell).max()
    assert np.linalg.norm(cell.trace(enters, leaves)[1] - RIGHT, axis=1).max() < 0.0501
    assert_allclose(cell.plant.tool, BACK, atol=1e-5)
    assert abs(cell.trace()[2]).max() < 0.97 * cell.dynamics.robot.effort_limits[0]


def test_a_step_that_comes_while_the_robot_runs_still_blends(cell):
    cell.enqueue(Step(target=RIGHT, duration=0.4, zone=0.05))
    cell.run(0.1)
    (second,) = cell.finish(Step(target=BACK, duration=0.4))
    first = next(report for report in cell.reports if report.state == "done")
    assert second.start < first.end - 0.1


def test_the_robot_comes_to_rest_at_a_target_if_the_planner_dies(cell):
    cell.enqueue(*(Step(target=end, zone=0.1) for end in [LEFT, RIGHT, BACK] * 20))
    cell.run(0.2)
    assert speeds(cell)[-40:].max() > 1
    cell.run_plant(0.6)
    assert cell.servo.state == "holding"
    assert min(abs(cell.plant.tool - end).max() for end in (LEFT, RIGHT, BACK)) < 1e-5


def test_pause_and_override_keep_to_the_path_and_to_the_limits(cell):
    cell.finish(Step(target=LEFT))
    began = cell.time
    ids = cell.enqueue(*(Step(target=end) for end in [RIGHT, LEFT] * 12))
    cell.run(0.05)
    full = speeds(cell, began).max()
    cell.queue.set_override(0.25)
    cell.run(0.6)
    assert speeds(cell, cell.time - 0.25).max() == pytest.approx(0.25 * full, rel=0.01)
    cell.queue.paused = True
    cell.run(0.4)
    assert (cell.servo.state, cell.queue.state) == ("holding", "paused")
    assert speeds(cell, cell.time - 0.1).max() < 1e-3
    cell.queue.paused = False
    cell.queue.set_override(1.0)
    cell.finish()
    assert [report.id for report in cell.reports if report.state == "done"][1:] == ids
    _, tool, effort = cell.trace(began)
    assert abs(tool[:, 1:] - LEFT[1:]).max() < 5e-5
    assert abs(effort).max() < 0.97 * cell.dynamics.robot.effort_limits[0]
    assert_allclose(tool[-1], LEFT, atol=1e-5)


@pytest.mark.parametrize("override", [1.0, 0.3])
def test_outputs_switch_at_their_places_and_times(override, cell):
    switches = [
        Switch("place", distance=0.1),
        Switch("early", distance=0.05, from_start=True, lead=0.03),
        Switch("timed", time=0.02, from_start=True),
        Switch("end", 0.0),
    ]
    cell.queue.set_override(override)
    cell.finish(Step(target=LEFT))
    (report,) = cell.finish(Step(target=RIGHT, duration=0.2, switches=switches))
    found = {name: (time, tool) for name, _, time, tool in cell.outputs}
    assert len(cell.outputs) == 4
    assert found["place"][1][0] == pytest.approx(0.05, abs=1e-3)
    assert cell.trace(found["early"][0] + 0.03)[1][0, 0] == pytest.approx(-0.1, abs=1.5e-3)
    assert found["timed"][0] == pytest.approx(report.start + 0.02 / override, abs=3e-4)
    assert found["end"][0] == pytest.approx(report.end, abs=3e-4)


@pytest.mark.parametrize("before", [0, 2, 14])
def test_an_output_with_a_long_lead_gets_it_even_if_the_robot_must_wait(before, cell):
    steps = [Step(target=end) for end in [RIGHT, LEFT] * (before // 2)]
    *_, report = cell.finish(*steps, Step(target=RIGHT, switches=[Switch("valve", lead=0.4)]))
    assert report.end - cell.outputs[0][2] == pytest.approx(0.4, abs=1e-3)


def test_a_payload_changes_in_the_model_and_in_the_plant(cell):
    steps = [Step(target=LEFT), Step(target=RIGHT), Step(kind="payload", mass=2.0)]
    steps += [Step(target=LEFT), Step(kind="wait", duration=0.05)]
    _, empty, _, loaded, _ = cell.finish(*steps)
    assert loaded.end - loaded.start > 1.3 * (empty.end - empty.start)
    assert cell.splicer.newest[1].peak_error < 2e-5
    # The plant's own holding efforts carry 2 kg more.
    jacobian = cell.dynamics.robot.jacobian(LEFT)
    extra = cell.trace()[2][-1] - cell.dynamics.torques(LEFT, [0, 0, 0], [0, 0, 0])
    assert_allclose(jacobian.T @ extra, [0, 0, 2 * 9.81], atol=0.2)


def test_a_step_that_cannot_be_planned_lets_those_before_it_finish(cell):
    opened = Step(kind="output", switches=[Switch("gripper", 0)])
    reports = cell.finish(Step(target=LEFT), Step(target=(2, 0, 0), label="far"), opened)
    assert [report.state for report in reports] == ["done", "failed", "cleared"]
    assert isinstance(reports[1].cause, UnreachableError)
    assert not cell.outputs
    with pytest.raises(NotReadyError, match=r"far: the goal.*queue/clear"):
        cell.enqueue(opened)
    cell.queue.clear()
    assert cell.finish(opened)[0].state == "done"


@pytest.mark.parametrize("how", ["stop", "clear"])
def test_a_stop_or_a_clear_brakes_and_nothing_follows(how, cell):
    step = Step(target=RIGHT, duration=1.0, switches=[Switch("gripper")])
    cell.enqueue(step, Step(target=BACK))
    cell.run(0.3)
    cell.servo.trip(Fault("stop", "asked")) if how == "stop" else cell.queue.clear()
    cell.run(until=lambda: not cell.servo.move)
    cell.servo.reset()
    cell.run(0.3)
    assert (cell.plant.tool[0] < 0.1, cell.outputs, cell.queue.busy) == (True, [], False)
    ends = [report.state for report in cell.reports[1:]]
    assert ends == ["failed" if how == "stop" else "cleared", "cleared"]
    assert isinstance(cell.queue.failure, FaultError if how == "stop" else type(None))


@pytest.mark.parametrize(
    ("step", "cause"),
    [
        (Step(kind="jump"), "unknown kind"),
        (Step(target=(0, 0)), "target needs 3 values"),
        (Step(target=LEFT, zone=np.nan), "zone must be a finite"),
        (Step(target=LEFT, mass=1.0), "takes no mass"),
        (Step(target=LEFT, profile="fast"), "unknown profile"),
        (Step(kind="wait"), "duration must be"),
        (Step(kind="wait", duration=1.0, target=LEFT), "takes no target"),
        (Step(kind="output"), "needs a switch"),
        (Step(kind="output", switches=[Switch("a", distance=0.1)]), "no such place"),
        (Step(target=LEFT, switches=[Switch("")]), "needs a name"),
        (Step(target=LEFT, switches=[Switch("a", distance=0.1, time=0.1)]), "not both"),
        (Step(kind="payload", mass=-1.0), "mass must be"),
    ],
)
def test_a_bad_step_is_named_and_nothing_is_queued(step, cause, cell):
    with pytest.raises(InputError, match=f"step 2: .*{cause}"):
        cell.enqueue(Step(target=RIGHT), step)
    assert not cell.queue.busy


def test_the_queue_and_jogging_work_on_a_late_and_rubbing_plant():
    dynamics = dynamics_of("r4")
    cell = Lockstep(dynamics, speed=0.4, plant=read_plant(EXAMPLES / "plant.yaml", dynamics.robot))
    steps = [Step(target=end, zone=0.05) for end in (LEFT, RIGHT, BACK)]
    reports = cell.finish(*steps, Step(kind="payload", mass=0.3), Step(target=RIGHT))
    assert [report.state for report in reports] == ["done"] * 5
    assert cell.jog(JogCommand(LEFT, is_position=True), 1.5, period=0.05) is None
    assert_allclose(cell.plant.tool, LEFT, atol=5e-4)
    assert cell.plant.model.body("pkm_payload").mass == pytest.approx(0.3, rel=0.1)


@pytest.mark.parametrize("name", ["i4r", "3prrr", STEWART])
def test_other_robots_blend_and_pause_too(name):
    cell = Lockstep(dynamics_of(name))
    robot = cell.dynamics.robot
    moves = 0.08 * robot.solver.size * np.eye(len(robot.axes))[[0, 1, -1]]
    targets = robot.home + np.cumsum(moves / robot.solver.scales[: len(robot.axes)], axis=0)
    cell.enqueue(*(Step(target=target, zone=0.02) for target in targets))
    cell.run(0.03)
    cell.queue.paused = True
    cell.run(until=lambda: not cell.servo.move)
    cell.queue.paused = False
    cell.finish()
    assert [report.state for report in cell.reports].count("done") == 3
    assert_allclose(
        robot.forward_kinematics(cell.plant.position, targets[-1]), targets[-1], atol=1e-3
    )


@given(st.lists(st.tuples(st.floats(0, 1), st.floats(0, 0.3), st.floats(0.01, 1)), max_size=5))
def test_any_overrides_give_a_rate_from_0_to_1_that_integrates_to_the_timeline(changes):
    rate, start = Rate(0.0, 0.0, 1.0), 0.0
    for target, delay, duration in changes:
        rate = rate.toward(target, start := start + delay, duration)
    time = np.linspace(0, 3, 30001)
    along, speed, change = rate(time)
    assert -1e-9 <= speed.min() <= speed.max() <= 1 + 1e-9
    assert_allclose(np.gradient(along, time)[1:-1], speed[1:-1], atol=2e-3)
    assert_allclose(speed[0] + np.cumsum(change) * time[1], speed, atol=2e-2)
