import json
import os
import subprocess
import sys
from xml.etree.ElementTree import fromstring

import pytest
import yaml

from pkm_bringup.cli.main import main
from pkm_kinematics import load

from support.four_bar import COUPLER, HINGE, MOTOR, four_bar, frame
from support.robots import BUILT_IN, EXAMPLES, ROOT, robot_named


@pytest.fixture
def pkm(capfd, tmp_path, monkeypatch):
    """Run a command in an empty folder. Returns what it printed, or on failure its complaint."""
    monkeypatch.chdir(tmp_path)

    def run(line, code=0):
        assert main(line.split()) == code
        out, err = capfd.readouterr()
        return err if code else json.loads(out) if "--json" in line else out

    return run


def test_simulate(pkm):
    result = pkm("simulate r4 --json")
    assert result["distance"] == pytest.approx(0.3, rel=1e-4)
    assert result["peak_acceleration"] == pytest.approx(981, rel=2e-3)
    assert (result["peak_tracking_error"] < 1e-4, result["peak_effort"] < 127) == (True, True)
    assert result["real_time_factor"] > 0


def test_check_says_what_a_file_lacks_and_flags_supply_it(pkm, tmp_path):
    (tmp_path / "open.urdf").write_text(four_bar(frame("end", "coupler", COUPLER)))
    assert "declares no loops" in pkm("check open.urdf", 1)
    assert "too few motors" in pkm("check open.urdf --loop spherical end tool0", 1)
    result = pkm("check open.urdf --loop spherical end tool0 --motors drive --axes x --json")
    assert (result["loops"], result["mobility"], result["axes"]) == (1, 1, ["x"])
    assert result["closure_error"] < 1e-8


def test_check_notices_motors_too_weak_for_their_own_robot(pkm):
    assert "holding its own weight at home is infeasible" in pkm("check r4 max_torque:=0.1")


def test_export_takes_xacro_arguments(pkm, tmp_path):
    pkm("export r4 --format urdf arms:=5 --out five.urdf")
    assert len(load(tmp_path / "five.urdf").motors) == 5
    assert [fromstring(pkm(f"export i4r --format {f}")).tag for f in ("mjcf", "sdf")] == [
        "mujoco",
        "sdf",
    ]


@pytest.mark.parametrize("kind", ["urdf", "mjcf", "sdf"])
def test_a_users_names_stay_text_in_exports(kind, pkm, tmp_path):
    (tmp_path / "r.urdf").write_text(four_bar(MOTOR + HINGE).replace("drive", "a&lt;b&amp;&quot;é"))
    assert 'a<b&"é' in [
        e.get("name") for e in fromstring(pkm(f"export r.urdf --format {kind}")).iter()
    ]


@pytest.mark.parametrize("name", BUILT_IN)
def test_ros2_control_has_no_loops_that_could_fight(name, pkm, tmp_path):
    robot = robot_named(name)
    for hardware in ("topic", f"ethercat --drives {ROOT}/config/drives/ethercat.yaml"):
        pkm(f"export {name} --format ros2_control --hardware {hardware} --out .")
        joints = fromstring((tmp_path / "ros2_control.urdf").read_text()).findall(
            "ros2_control/joint"
        )
        assert tuple(joint.get("name") for joint in joints) == robot.motors
        nodes = yaml.safe_load((tmp_path / "controllers.yaml").read_text())
        controller = nodes["/control/joint_trajectory_controller"]["ros__parameters"]
        if len(robot.motors) > len(robot.axes) + len(robot.redundant_motors):
            assert controller["command_interfaces"] == ["effort"]
            assert {gains["i"] for gains in controller["gains"].values()} == {0}


def test_field_bus_files_scale_counts_to_joint_positions(pkm, tmp_path):
    text = (ROOT / "config" / "drives" / "canopen.yaml").read_text()
    text = text.replace("master: python", "master: ros2_control")
    (tmp_path / "drives.yaml").write_text(
        text.replace("eds:", "vendor_id: 1\n  product_id: 2\n  eds:")
    )
    for bus in ("canopen", "ethercat"):
        pkm(f"export r4 --format ros2_control --hardware {bus} --drives drives.yaml --out .")
    node = yaml.safe_load((tmp_path / "bus.yml").read_text())["drive_3"]
    channel = yaml.safe_load((tmp_path / "drive_3.yaml").read_text())["tpdo"][0]["channels"][1]
    for scale, offset in (
        (node["scale_pos_from_dev"], node["offset_pos_from_dev"]),
        (channel["factor"], channel["offset"]),
    ):
        assert 2**18 * scale + offset == pytest.approx(-0.2756 - 3.14159265 / 2)


def test_plan_prints_draws_and_writes(pkm, tmp_path):
    result = pkm(f"plan r4 {EXAMPLES}/square.csv --blend 0.02 --csv p.csv --plot p.png --json")
    assert set(result) == {"duration", "peak_effort", "energy", "least_margin"}
    assert result["peak_effort"] == pytest.approx(127, rel=1e-3)
    assert (tmp_path / "p.csv").read_text().startswith("time,x,y,z,motor_1_position")
    assert (tmp_path / "p.png").read_bytes().startswith(b"\x89PNG")


def test_plan_refuses_a_singular_move_unless_forced(pkm):
    move = "plan 3rrr --start -0.1 0 0 --goal 0.1 0 -0.873 --duration 0.3"
    assert "crosses a parallel singularity" in pkm(move, 1)
    assert pkm(f"{move} --force --json")["least_margin"] < 0.01


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("simulate r5", "unknown robot"),
        ("simulate r4 --payload nan", "payload must be"),
        ("simulate r4 --mass-error 9", "the simulation stopped"),
        ("simulate r4 arm_length:=long", "r4.urdf.xacro: "),
        ("simulate r4 solver:=best", "unknown solver"),
        ("plan r4 --goal 0 0", "goal needs 3 values"),
        ("plan r4 --csv /dev/null/plan.csv", "cannot write"),
        ("plan r4 lost.yaml", "cannot read"),
        ("analyze r4 --resolution 1", "resolution must be"),
        ("compare r4", "2 to 8"),
        ("optimize r4 --vary arm_length", "write --vary NAME=LOW:HIGH"),
        ("export r4 --format ros2_control --hardware sim --out .", "without ros2_control"),
        ("up r4 --namespace a-b", "a namespace has letters"),
        ("up r4 --hardware ethercat", "needs a drives file"),
    ],
)
def test_a_failure_is_one_line_and_leaves_no_file(line, cause, pkm, tmp_path):
    (complaint,) = pkm(line, 1).splitlines()
    assert complaint.startswith("pkm: ")
    assert cause in complaint
    assert not list(tmp_path.iterdir())


def test_help_imports_nothing_heavy():
    command = [sys.executable, "-X", "importtime", "-m", "pkm_bringup", "--help"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    assert ("simulate" in done.stdout, "numpy" in done.stderr) == (True, False)


def test_everything_runs_without_numba(tmp_path):
    (tmp_path / "numba.py").write_text("raise ImportError")
    path = os.pathsep.join([str(tmp_path), os.environ.get("PYTHONPATH", "")])
    command = [sys.executable, "-m", "pkm_bringup", "simulate", "r4", "--json"]
    done = subprocess.run(
        command, env=os.environ | {"PYTHONPATH": path}, capture_output=True, check=True
    )
    assert json.loads(done.stdout)["peak_tracking_error"] < 1e-4
    assert not done.stderr
