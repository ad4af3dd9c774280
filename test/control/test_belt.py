"""Picking from a belt, judged by the plant's tool against a belt that only the test knows."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

from pkm_control.monitor import Fault
from pkm_core.errors import DescriptionError, InputError, NotReadyError, UnreachableError
from pkm_description.frames import transform
from pkm_planner import Conveyor
from pkm_planner.streaming.belt import Encoder
from pkm_planner.streaming.picker import Picker

from support.lockstep import Belt, Lockstep
from support.robots import dynamics_of

PLACE = (0.0, 0.15, -0.5)
CONVEYOR = Conveyor(
    xyz=(-0.6, -0.17, -0.52),
    rpy=(0, 0, 0.15),
    length=1.2,
    width=0.16,
    places=PLACE,
    output="gripper",
    lead=0.01,
    grip_time=0.03,
    mass=0.05,
)


def running_belt(speed, name="r4", conveyor=CONVEYOR):
    cell = Lockstep(dynamics_of(name))
    belt = Belt(cell, conveyor, speed)
    cell.run(0.03, each=belt.read)
    return cell, belt


def settle(cell, belt):
    picker = cell.picker
    cell.run(4.0, lambda: picker.picked + picker.skipped == len(belt.parts), belt.read)
    assert cell.servo.fault is None


@pytest.mark.parametrize(("speed", "allowed"), [(0.5, 2e-4), (1.4, 1e-3)])
@pytest.mark.parametrize("change", [0.0, 0.1, -0.1])
def test_the_tool_travels_with_the_part_and_places_it(speed, allowed, change):
    cell, belt = running_belt(speed)
    belt.add(0.5 - 0.4 * speed, 0.04)
    cell.run(until=lambda: cell.reports, each=belt.read)
    belt.change = cell.time, 0.02, change * speed
    settle(cell, belt)
    assert [report.state for report in cell.reports] == ["started", "done"]
    assert belt.change[0] < cell.outputs[0][2]
    assert belt.errors().max() < allowed
    assert_allclose(cell.trace(cell.outputs[1][2] + CONVEYOR.lead)[1][0], PLACE, atol=1e-4)
    assert cell.servo.dynamics.payload == 0


def test_parts_that_come_too_thick_are_reported_and_skipped():
    cell, belt = running_belt(1.4)
    for k in range(6):
        belt.add(0.1 - 0.06 * k, 0.02 * (k % 3))
    settle(cell, belt)
    skipped = [report for report in cell.reports if report.state == "skipped"]
    assert len(skipped) == cell.picker.skipped == 6 - len(belt.errors())
    assert 2 <= cell.picker.picked < 6
    assert all(isinstance(report.cause, UnreachableError) for report in skipped)
    assert belt.errors().max() < 2e-4


def test_the_i4r_turns_with_the_part():
    conveyor = replace(CONVEYOR, xyz=(-0.6, -0.17, -0.65), places=(0, 0.15, -0.62, 0))
    cell, belt = running_belt(0.5, "i4r", conveyor)
    belt.add(0.4, 0.0)
    cell.run(until=lambda: cell.outputs, each=belt.read)
    cell.run(0.02, each=belt.read)
    assert cell.dynamics.robot.forward_kinematics(cell.plant.position)[3] == pytest.approx(
        0.15, 0.01
    )
    settle(cell, belt)
    assert belt.errors().max() < 2e-4


def test_a_stop_ends_the_picking_for_good():
    cell, belt = running_belt(0.5)
    belt.add(0.0, 0.0)
    cell.servo.trip(Fault("stop", "asked"))
    cell.servo.reset()
    cell.run(0.1, each=belt.read)
    assert (cell.picker.finished, cell.picker.skipped, cell.queue.state) == (True, 1, "failed")


def test_a_part_off_the_belt_or_without_an_encoder_is_skipped_with_its_cause():
    cell = Lockstep(dynamics_of("r4"))
    picker = Picker(cell.queue, CONVEYOR, cell.servo.permit)
    for across in (0.3, 0.0):
        picker.add_part(CONVEYOR.frame @ transform([0, across, 0]), cell.time)
    assert [type(report.cause) for report in cell.reports] == [InputError, NotReadyError]


def test_speeds_alone_are_integrated():
    encoder = Encoder(0.0, 0.0)
    for time in np.arange(101) / 100:
        encoder.add(time, None, 2 * time)
    assert encoder.travel(1.0) == pytest.approx((1.0, 1.0, 2.0))
    assert encoder.distance_at(0.5, 1.0) == pytest.approx(0.25)


@pytest.mark.parametrize(
    ("name", "changes", "error", "cause"),
    [
        ("3rrr", {}, DescriptionError, "cannot both lift"),
        ("r4", {"places": ()}, InputError, "places needs a pose"),
        ("r4", {"places": (2, 0, 0)}, UnreachableError, "the place"),
        ("r4", {"length": 0}, InputError, "length must be"),
        ("r4", {"xyz": (np.nan, 0, 0)}, InputError, "xyz must be finite"),
        ("r4", {"output": ""}, InputError, "a lead needs an output"),
    ],
)
def test_a_bad_conveyor_is_refused(name, changes, error, cause):
    with pytest.raises(error, match=cause):
        replace(CONVEYOR, **changes).check(dynamics_of(name).robot)
