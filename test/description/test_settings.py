"""Arguments, side files and attributes either take effect as meant, or are refused."""

import copy
import pickle
import re

import numpy as np
import pytest
from numpy.testing import assert_allclose

from pkm_control.drives_file import read_drives
from pkm_kinematics import DescriptionError, InputError, check, load

from support.robots import EXAMPLES, FIVE_BAR, ROOT, STEWART, robot_named

SIDE = (EXAMPLES / "five_bar.pkm.yaml").read_text()


def five_bar(tmp_path, *changes):
    text = SIDE
    for old, new in changes:
        assert old in text
        text = text.replace(old, new)
    (tmp_path / "side.yaml").write_text(text)
    return load(FIVE_BAR, side=tmp_path / "side.yaml")


@pytest.mark.parametrize(
    ("robot", "name", "value", "cause"),
    [
        ("r4", "max_torque", -127, "max_torque must be above zero.* inf for no limit"),
        ("r4", "max_torque", "0", "max_torque must be above zero"),
        ("r4", "max_torque", "127 127 0 127", "max_torque must be above zero"),
        ("r4", "max_torque", "1,000", "max_torque is ambiguous"),
        ("r4", "arm_length", -0.2, "arm_length must be above zero"),
        ("r4", "arm_length", "30deg", "arm_length must be a length"),
        ("r4", "damping", -1, "damping must be zero or more"),
        ("i4r", "max_speed", 0, "max_speed must be above zero"),
        ("i4r", "rotor_inertia", -1e-3, "rotor_inertia must be zero or more"),
        ("3prrr", "stroke", 0, "stroke must be above zero"),
        ("3prrr", "max_force", "5 N m", "max_force must be a force"),
        (STEWART, "max_force", -300, "max_force"),
    ],
)
def test_a_senseless_argument_is_refused(robot, name, value, cause):
    with pytest.raises(DescriptionError, match=cause):
        load(robot, **{name: value})


def test_a_range_of_nothing_does_not_lift_the_range(tmp_path):
    with pytest.raises(DescriptionError, match="range of motor_1 0 to 0"):
        load("r4", lower=0, upper=0)
    with pytest.raises(DescriptionError, match="range of 0 to 0"):
        five_bar(tmp_path, ("effort: 10", "lower: 0, upper: 0"))


def test_every_number_that_a_built_in_robot_takes_has_a_unit():
    text = "".join(file.read_text() for file in (ROOT / "urdf").rglob("*.xacro"))
    declared = " ".join(re.findall(r'<pkm_arguments[^>]*names="([^"]*)"', text)).split()
    assert set(re.findall(r'<xacro:arg name="(\w+)"', text)) - set(declared) == {"parameters"}


@pytest.mark.parametrize(
    ("robot", "typed", "meant"),
    [
        (
            "r4",
            {"arm_length": "250mm", "plate_mass": "0,25"},
            {"arm_length": 0.25, "plate_mass": 0.25},
        ),
        ("r4", {"lower": "\u221290\u00a0deg"}, {"lower": -np.pi / 2}),
        ("r4", {"angles": "30deg 120° 210 deg 300"}, {"angles": [30, 120, 210, 300]}),
        ("r4", {"max_torque": "90,5"}, {"max_torque": 90.5}),
        ("r4", {"max_torque": "100,100,100,100"}, {"max_torque": 100}),
        ("4rrr", {"rails": "1,3"}, {"rails": "1 3"}),
        (STEWART, {"base_radius": "320 mm"}, {"base_radius": 0.32}),
    ],
)
def test_arguments_are_read_as_typed(robot, typed, meant):
    assert load(robot, **typed).urdf == load(robot, **meant).urdf


def test_a_users_own_arguments_go_by_their_defaults_and_names(tmp_path, caplog):
    defaults = {"fast": "false", "size": "1", "tilt": "0", "tilt_deg": "0", "bolt": "M4"}
    (path := tmp_path / "own.urdf.xacro").write_text(
        robot_named("3rrr")
        .urdf.replace("<robot ", '<robot xmlns:xacro="x" ')
        .replace(
            "</robot>",
            "".join(f'<xacro:arg name="{k}" default="{v}"/>' for k, v in defaults.items())
            + "<note>$(arg fast) $(arg size) $(arg tilt_deg) $(arg bolt) "
            + "${radians($(arg tilt))}</note></robot>",
        )
    )
    robot = load(path, fast="yes", size="25cm", tilt_deg="30°", bolt="4mm")
    assert "<note>true 0.25 30 4mm 0.0</note>" in robot.urdf
    assert "size:=25cm is read as 0.25, in SI units" in caplog.text
    with pytest.raises(DescriptionError, match="tilt may be in degrees or in radians"):
        load(path, tilt="30deg")


def test_a_side_file_is_read_as_typed(tmp_path):
    robot = five_bar(
        tmp_path,
        ("[0.3, 0, 0]", "[300mm,\u00a00, 0]"),
        ("home: [0, 0.3]", "home:\u00a00 0,3"),
        (
            "  left_shoulder: {effort: 10, velocity: 20}",
            "\u00a0\u00a0left_shoulder: {effort: 9 Nm, velocity: 60 rpm, "
            "lower: -90deg, upper: 180°}",
        ),
        ("effort: 10", "effort: .inf"),
        ("left_shoulder: 2.3", "left_shoulder: 130 deg"),
        ("type: revolute", "type: revolute\n    closed_at_zero: no"),
    )
    assert_allclose(robot.inverse_kinematics((0.05, 0.3)), (2.282564, 0.445673), atol=1e-6)
    assert_allclose([*robot.home, *robot.effort_limits], (0, 0.3, 9, np.inf), atol=1e-12)
    assert_allclose(robot.velocity_limits, (2 * np.pi, 20))
    assert_allclose(robot.position_limits[0], (-np.pi / 2, np.pi))


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("effort: 10", "effort: -10", "effort of motor left_shoulder must be above zero"),
        ("velocity: 20", "velocity: 0", "must be above zero, got '0'; write inf for no limit"),
        ("effort: 10", "effort: 10 N", "must be a torque"),
        ("effort: 10", "effort: 10,5", "write decimals with a point"),
        ("left_shoulder: 2.3", "left_shoulder: 2,3", "write decimals with a point"),
        ("[0, 0.3]", "[0, 0,3]", "home needs 2 .* write decimals with a point"),
        ("[0, 0.3]", "[0, 30deg]", "home must be a length"),
    ],
)
def test_a_senseless_value_in_a_side_file_is_refused(old, new, cause, tmp_path):
    with pytest.raises(DescriptionError, match=cause):
        five_bar(tmp_path, (old, new))


@pytest.mark.parametrize("effort", ["0", "-1"])
def test_an_exporters_void_effort_loads_as_not_given_with_a_warning(effort, tmp_path, caplog):
    path = tmp_path / "cad.urdf"
    path.write_text(re.sub(r'effort="127[.0]*"', f'effort="{effort}"', robot_named("r4").urdf))
    assert np.isinf(load(path).effort_limits).all()
    assert f'effort="{effort}" is read as not given' in caplog.text
    caplog.clear()
    load(path, side={"motors": {f"motor_{n}": {"effort": 50} for n in range(1, 5)}})
    assert not caplog.text


def test_a_range_in_degrees_is_warned_of():
    assert "write -1.571 to 0.7854" in " ".join(check("r4", lower=-90, upper=45).warnings)
    assert not check("r4", lower=-6 * np.pi, upper=1e16).warnings


def test_a_drives_file_is_read_as_typed(tmp_path):
    (path := tmp_path / "drives.yaml").write_text(
        "version: 1\nbus: {bitrate: 500 kbit/s, rate: 1kHz, timeout:\u00a050ms}\ndefaults:\n"
        "  counts_per_turn: 1,048,576\n  gear_ratio: 2,5\n  lead: 20 mm\n  rated_torque: 3 Nm\n"
        "motors: {motor_1: {offset: -90deg}, rail_1: {offset: 5mm, node: 0x10}}"
    )
    drives = read_drives(path, robot_named("prrr_2rrr"))
    arm, rail = drives.axes[0], drives.axes[-1]
    assert (drives.bitrate, drives.rate, drives.timeout) == (5e5, 1000, 0.05)
    assert (arm.offset, arm.turns, arm.rated_torque) == (-np.pi / 2, 2.5, 3)
    assert (rail.offset, rail.node, rail.counts) == pytest.approx((0.005, 16, 2.5 * 2**20 / 0.02))
    path.write_text(path.read_text().replace("5mm", "5deg"))
    with pytest.raises(InputError, match="rail_1: offset must be a length"):
        read_drives(path, robot_named("prrr_2rrr"))


@pytest.mark.parametrize(
    "clone", [lambda r: r, copy.deepcopy, lambda r: pickle.loads(pickle.dumps(r))]
)
def test_no_public_attribute_of_a_robot_can_be_changed(clone):
    robot = clone(load("prrr_2rrr"))
    for name, value in vars(robot).items():
        if name.startswith("_"):
            continue
        with pytest.raises(AttributeError, match=f"Robot.{name} cannot be changed; load"):
            setattr(robot, name, value)
        if isinstance(value, np.ndarray):
            with pytest.raises(ValueError, match="read-only"):
                value[0] = 0
