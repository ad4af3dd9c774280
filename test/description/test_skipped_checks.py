import pytest

from pkm_kinematics import DescriptionError, InputError, load


def test_skipped_checks_add_up_and_travel_with_the_urdf(tmp_path):
    robot = load(
        "r4", side={"skip_checks": ["rod_force"]}, skip_checks="Torque-Speed, effort_bounds"
    )
    (tmp_path / "robot.urdf").write_text(robot.urdf)
    expected = {"rod_force", "torque_speed", "effort_bounds"}
    assert robot.skipped_checks == load(tmp_path / "robot.urdf").skipped_checks == expected


def test_an_unknown_check_is_answered_with_the_known_ones():
    with pytest.raises(InputError, match="unknown check 'collisions'; choose from self_collision"):
        load("r4", skip_checks=["collisions"])
    with pytest.raises(InputError, match="skip_checks takes names"):
        load("r4", skip_checks=True)
    with pytest.raises(DescriptionError, match="unknown check 'all'"):
        load("r4", side={"skip_checks": "all"})
