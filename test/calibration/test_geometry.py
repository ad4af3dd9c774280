"""Calibration, against robots that are built wrong by formulas or files that it never sees."""

import logging
from xml.etree.ElementTree import fromstring, tostring

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.spatial.transform import Rotation

from pkm_calibration import calibrate, suggest_poses
from pkm_dynamics import Dynamics
from pkm_dynamics.rods.model import RodModel
from pkm_kinematics import InputError, load
from pkm_planner import Path, plan_path

from support.as_built import AS_BUILT, poses_of, save, save_poses, worst_error
from support.other_models import MODELS
from support.robots import robot_named

NOISE = 2e-5


@pytest.fixture
def file(tmp_path):
    return tmp_path / "measured.csv"


def built(name, random, count=80):
    robot = robot_named(name)
    return robot, AS_BUILT[name](random), poses_of(robot, count, random)


def noisy(values, random):
    return values + random.normal(0, NOISE, np.shape(values))


@pytest.mark.parametrize("name", AS_BUILT)
def test_80_points_take_a_millimetre_everywhere_to_under_50_microns(name, file, random):
    robot, truth, poses = built(name, random)
    result = calibrate(robot, save_poses(file, robot, truth, poses, random))
    result.write(file.with_name("new.urdf"))
    new, everywhere = load(file.with_name("new.urdf")), poses_of(robot, 500, random)
    assert worst_error(robot, truth, everywhere) > 1e-3
    assert worst_error(new, truth, everywhere) < 5e-5
    assert worst_error(new, truth, everywhere) < 4 * result.uncertainty
    assert not result.outliers
    errors = result.errors[0]
    assert errors.noise == pytest.approx(NOISE, rel=0.2)
    assert errors.after.max() < 1e-4 < 1e-3 < errors.before.max()
    assert new.description.family == robot.description.family
    assert isinstance(Dynamics(new).solver, RodModel) == (name == "r4")


@pytest.mark.parametrize(
    ("name", "wrong"),
    [
        ("i4r", {"arm_length": 0.352, "forearm_length": 0.799}),
        ("3prrr", {"base_radius": 0.261}),
        ("five_bar", {"arm_length": 0.152}),
        ("3rps", {"base_radius": 0.205}),
    ],
)
def test_any_robot_is_calibrated_and_keeps_its_solver(name, wrong, file, random):
    robot, true = robot_named(name), robot_named(name, **wrong)
    u, count = poses_of(robot, 160, random), len(robot.axes)
    readings, valid = true.inverse_kinematics(u, return_valid=True)
    u, readings = u[valid], readings[valid]
    measured = dict(zip(robot.axes, noisy(u[:60, :count], random).T, strict=True))
    new = calibrate(robot, save(file, robot, readings[:60], **measured)).robot

    def error(model):
        found = model.forward_kinematics(readings[60:], u[60:, :count], return_valid=True).value
        return np.nanmax(abs(found - u[60:, :count]) * robot.solver.scales[:count])

    assert error(new) < 1e-4 < 4e-4 < error(robot)
    assert new.description.family == robot.description.family


@pytest.mark.slow
@pytest.mark.skipif(not MODELS.is_dir(), reason="PKM_MODELS names no folder")
def test_dimensions_that_would_make_a_linkage_bind_are_left_alone(file, random):
    robot = load(MODELS / "gepetto_delta" / "robot.urdf")
    poses = poses_of(robot, 60, random)

    def truth(poses):
        return robot.inverse_kinematics(poses + 5e-4) + 0.01

    new = calibrate(robot, save_poses(file, robot, truth, poses, random)).robot
    assert worst_error(new, truth, poses) < 5e-5 < 5e-4 < worst_error(robot, truth, poses)


def test_uncertainties_cover_the_true_dimensions(file, random):
    robot, true = robot_named("r4"), robot_named("r4", arm_length=0.2012, forearm_length=0.499)
    poses = poses_of(robot, 40, random)
    result = calibrate(robot, save_poses(file, robot, true.inverse_kinematics, poses, random))
    lengths = {0.2: 0.2012, 0.5: 0.499}
    for each in result.parameters:
        assert abs(each.after - lengths.get(each.before, each.before)) < 4 * each.uncertainty
        assert each.uncertainty < (2e-4 if each.unit == "m" else 1e-3)
    # A plate that only translates cannot tell its sockets from the motors' places.
    assert len(result.parameters) == 32
    assert not [each for each in result.parameters if "child" in each.name]


def test_a_held_out_error_is_that_of_a_fit_without_the_row(file, random):
    robot, truth, poses = built("linear_delta", random, 12)
    readings, measured = truth(poses), noisy(poses, random)

    def fit(rows):
        columns = dict(zip("xyz", measured[rows].T, strict=True))
        return calibrate(robot, save(file, robot, readings[rows], **columns), noise=NOISE)

    alone = fit(slice(1, None)).robot.forward_kinematics(readings[0]) - measured[0]
    assert fit(slice(None)).errors[0].after[0] == pytest.approx(np.linalg.norm(alone), rel=0.02)


def test_rods_of_unequal_length_are_found_though_they_tilt_the_plate(file, random):
    robot = robot_named("linear_delta")
    root = fromstring(robot.urdf)
    for name, length in (("wrist_2b", 0.251), ("wrist_3a", 0.2492)):
        root.find(f"constraint[@name='{name}']/parent_origin").set("xyz", f"{length} 0 0")
    root.find("joint[@name='tool_mount']/origin").set("xyz", "0 0 -0.03")
    file.with_name("true.urdf").write_bytes(tostring(root))
    truth = load(file.with_name("true.urdf")).inverse_kinematics
    new = calibrate(
        robot, save_poses(file, robot, truth, poses_of(robot, 80, random), random)
    ).robot
    assert worst_error(new, truth, poses_of(robot, 300, random)) < 5e-5


def test_the_instruments_frame_and_the_marker_are_fitted_and_left_out(file, random):
    robot, truth, poses = built("stewart", random)
    frame, marker = Rotation.from_rotvec([0.3, -0.2, 2.5]), np.array([0.03, -0.02, 0.06])

    def seen(poses):
        turns = Rotation.from_euler("xyz", poses[:, 3:])
        return frame.apply(poses[:, :3] + turns.apply(marker)) + np.array([1.5, -0.7, 0.2])

    columns = dict(zip("xyz", noisy(seen(poses), random).T, strict=True))
    with pytest.raises(InputError, match="frame of its own"):
        calibrate(robot, save(file, robot, truth(poses), **columns))
    result = calibrate(robot, file, frame=True, marker=True)
    assert result.errors[0].after.max() < 1.5e-4
    setup = {each.name: each.after for each in result.setup}
    assert_allclose([setup[f"marker {axis}"] for axis in "xyz"], marker, atol=0.01)
    assert worst_error(result.robot, truth, poses) < 0.02


def test_probe_heights_flatten_a_printers_bed(file, random, caplog):
    robot, truth, poses = built("linear_delta", random, 240)
    poses[:, 2] = 0
    touched = poses[:40] + [0, 0, 1] * noisy(np.zeros((40, 1)), random)
    new = calibrate(robot, save(file, robot, truth(touched), z=np.zeros(40))).robot
    heights = [abs(each.forward_kinematics(truth(poses))[:, 2]).max() for each in (new, robot)]
    assert heights[0] < 5e-5 < 5e-4 < heights[1]
    assert "no row measures x, y" in caplog.text


def test_seven_heights_fit_only_the_dimensions_that_are_named(file, random):
    robot, truth = (
        robot_named("linear_delta"),
        robot_named("linear_delta", radius=0.116).inverse_kinematics,
    )
    ring = 0.08 * np.append(0, np.exp(1j * np.pi * np.arange(6) / 3))
    save(file, robot, truth(np.column_stack([ring.real, ring.imag, 0 * ring.real])), z=np.zeros(7))
    with pytest.raises(InputError, match=r"too little data: 7 usable rows .* more rows"):
        calibrate(robot, file)
    result = calibrate(robot, file, fit=["motor_? zero", "motor_? x"])
    assert [each.after for each in result.parameters[3:]] == pytest.approx([-0.004] * 3, abs=2e-4)


def spans(robot, readings):
    points = robot.forward_kinematics(readings)
    return np.linalg.norm(points - np.roll(points, 1, axis=0), axis=1)


@pytest.mark.parametrize("kind", ["anchors", "pairs"])
def test_distances_give_the_robot_its_true_shape(kind, file, random):
    robot, truth, poses = built("r4", random, 120)
    if kind == "anchors":
        anchor = np.arange(120) % 3
        others = np.array([[0.4, 0, -0.9], [-0.3, 0.4, -0.8], [-0.2, -0.4, -1]])[anchor]
        columns = {"anchor": 10 + anchor}
    else:
        others = poses_of(robot, 120, random)
        columns = {f"{m}_from": q for m, q in zip(robot.motors, truth(others).T, strict=True)}
    distance = noisy(np.linalg.norm(poses - others, axis=1), random)
    result = calibrate(robot, save(file, robot, truth(poses), distance=distance, **columns))
    new, anchors = result.robot, {each.name.split()[0] for each in result.setup}
    assert anchors == ({"anchor_10", "anchor_11", "anchor_12"} if kind == "anchors" else set())
    fresh = poses_of(robot, 200, random)
    true = np.linalg.norm(fresh - np.roll(fresh, 1, axis=0), axis=1)
    errors = [abs(spans(each, truth(fresh)) - true).max() for each in (new, robot)]
    assert errors[0] < 6e-5 < 1e-3 < errors[1]


def test_a_mistyped_anchor_is_named(file, random):
    robot, truth, poses = built("r4", random, 20)
    save(file, robot, truth(poses), distance=np.ones(20), anchor=[1] * 7 + [11] + [1] * 12)
    with pytest.raises(InputError, match="line 9: anchor 11 has only 1 of"):
        calibrate(robot, file)


def test_redundant_encoders_alone_are_brought_to_agree(file, random):
    robot, truth, poses = built("r4", random)
    step = 2 * np.pi / 2**20
    new = calibrate(robot, save(file, robot, np.rint(truth(poses) / step) * step)).robot
    fresh = truth(poses_of(robot, 200, random))
    assert new.fit_pose(fresh).disagreement.max() < 5e-6 < 5e-4 < robot.fit_pose(fresh)[1].max()
    with pytest.raises(InputError, match="no redundant motor"):
        calibrate(robot_named("delta3"), save(file, robot_named("delta3"), np.zeros((50, 3))))


def test_mistyped_rows_are_named_and_do_no_harm(file, random):
    robot, truth, poses = built("r4", random)
    readings, measured = truth(poses), noisy(poses, random)
    measured[3, 0] += 4e-4  # less than the description's own error
    measured[20, 2] *= 1000
    measured[21] = measured[22]
    readings[40, 1] += 0.01
    readings[60, 3] = 12.0
    columns = dict(zip("xyz", measured.T, strict=True))
    result = calibrate(robot, save(file, robot, readings, **columns))
    causes = {each.line - 2: each.cause for each in result.outliers}
    assert [*causes] == [3, 20, 21, 40, 60]
    assert causes[3].startswith("x is off by 0.000")
    assert "encoders disagree" in causes[40]
    assert worst_error(result.robot, truth, poses_of(robot, 300, random)) < 5e-5


@pytest.mark.parametrize(
    ("choose", "cause"),
    [
        (lambda poses: poses[:5], r"5 usable rows give 20 numbers, for 32 unknowns"),
        (lambda poses: poses[[0] * 40], "cover too little of the workspace"),
        (lambda poses: poses * (1, 0, 0) + (0, 0, -0.48), "cover too little of the workspace"),
    ],
)
def test_too_little_data_is_refused_with_what_is_missing(choose, cause, file, random):
    robot, truth, poses = built("r4", random, 40)
    with pytest.raises(InputError, match=cause):
        calibrate(robot, save_poses(file, robot, truth, choose(poses), random))


@pytest.mark.parametrize(
    ("spoil", "misses"),
    [
        (lambda poses: poses * (1, 1, 1000), r"x by 0\.00\d+ m, y by \S+ m, z by \S+e\+02 m"),
        (lambda poses: poses[:, [1, 0, 2]], r"x by 0\.0[1-9]\d* m, y by \S+ m, z by 0\.00"),
    ],
)
def test_a_swapped_column_or_one_in_millimetres_shows_in_the_refusal(spoil, misses, file, random):
    robot, truth, poses = built("linear_delta", random)
    save(file, robot, truth(poses), **dict(zip("xyz", spoil(noisy(poses, random)).T, strict=True)))
    with pytest.raises(InputError, match=misses):
        calibrate(robot, file)


def test_a_noise_or_a_tolerance_that_the_rows_contradict_is_reported(file, random, caplog):
    robot, truth, poses = built("linear_delta", random, 30)
    save_poses(file, robot, lambda seen: truth(seen) - 0.04, poses, random)
    with caplog.at_level(logging.WARNING, "pkm"):
        result = calibrate(robot, file, noise=NOISE / 3)
    assert not result.outliers
    assert result.errors[0].noise == pytest.approx(NOISE, rel=0.3)
    assert "instead of the noise given" in caplog.text
    assert "zero changes by 0.04" in caplog.text


def test_files_are_read_as_spreadsheets_save_them_and_never_overwritten(file, random, caplog):
    robot, truth, poses = built("linear_delta", random, 20)
    rows = 1e3 * np.hstack([poses[:, ::-1], truth(poses)])
    body = "".join(";".join(f"{x:.6f}".replace(".", ",") for x in row) + "\r\n" for row in rows)
    file.write_text("Tuesday\r\nZ;Y;X;Motor_1;Motor_2;Motor_3\r\n" + body, encoding="utf-16")
    with pytest.raises(InputError, match="the units"):
        calibrate(robot, file)
    result = calibrate(robot, file, units={"m": "mm"})
    assert worst_error(result.robot, truth, poses) < 1e-6
    with pytest.raises(InputError, match="never overwritten"):
        result.write(file)

    with caplog.at_level(logging.WARNING, "pkm"), pytest.raises(InputError):
        calibrate(robot, save(file, robot, truth(poses[:2]), x=poses[:2, 0], why=poses[:2, 1]))
    assert "from x alone, and not from why" in caplog.text


def test_suggested_poses_beat_random_ones_and_can_be_driven_through(file, random):
    robot, truth, poses = built("r4", random, 20)
    suggested = suggest_poses(robot, 20)
    plan_path(Dynamics(robot), Path([robot.home, *suggested]), profile="quintic")
    chosen, drawn = (
        calibrate(robot, save_poses(file, robot, truth, each, random), noise=NOISE).uncertainty
        for each in (suggested, poses)
    )
    assert chosen < 0.8 * drawn
