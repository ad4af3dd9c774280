import itertools
import json
import os
import subprocess
import sys
from xml.etree.ElementTree import fromstring

import numpy as np
import pytest
import yaml

from pkm_bringup.cli.main import main
from pkm_bringup.cli.numbers import read_numbers
from pkm_bringup.cli.parser import build_parser, commands_of, flags_of
from pkm_bringup.cli.words import parse_words
from pkm_dynamics import Dynamics
from pkm_kinematics import load

from support.four_bar import COUPLER, HINGE, MOTOR, four_bar, frame
from support.robots import BUILT_IN, EXAMPLES, ROOT, robot_named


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
        ("plan r4 --goal 0 0", "--goal needs 3 values"),
        ("plan r4 --csv /dev/null/plan.csv", "cannot write"),
        ("plan r4 lost.yaml", "cannot read"),
        ("analyze r4 --resolution 1", "resolution must be"),
        ("compare r4", "2 to 8"),
        ("optimize r4 --vary arm_length", "write --vary NAME=LOW:HIGH"),
        ("export r4 --format ros2_control --hardware sim --out .", "without ros2_control"),
        ("plan r4 --goal 0 0 30deg", "z of --goal must be a length"),
        ("plan r4 --goal 0,0,-0.5", "--goal must be a finite number, got '0,0,-0.5'"),
        ("plan r4 --payload 1,000", "--payload is ambiguous"),
        ("plan r4 --duration 5mm", "--duration must be a time"),
        ("plan r4 --goal 0 0 -inf", "z of --goal must be a finite number"),
        ("plan r4 --home 0 0 -30deg", "z of --home must be a length"),
        ("analyze r4 --resolution 9,5", "--resolution must be a whole number"),
        ("optimize delta4 --vary angles=0deg:30deg", "as a bare number"),
        ("plan r4 --blend 0.02", "--blend has no effect"),
        ("plan r4 --goal 0 0 -0.5 --blend 0.02", "--blend has no effect"),
        ("plan r4 --period 1ms", "--period has no effect"),
        ("plan r4 --goal 0 0 -0.5 --force", "--force has no effect"),
        ("plan r4 --objective energy", "--objective has no effect"),
        ("plan 3prrr --objective energy --planner zeta", "--objective has no effect"),
        ("plan prrr_2rrr --delta --duration 1 --goal 0 0 0 0", "--goal takes none"),
        ("export r4 --namespace cell", "--namespace go with --format ros2_control"),
        ("export r4 --format ros2_control --hardware mock --out . --payload 1", "no effect"),
        ("analyze 3rrr --height 0.1", "--height has no effect"),
        ("compare 3rrr 4rrr --height 0.1", "--height has no effect"),
        ("compare r4 r4 delta3", "r4 is given twice"),
        ("optimize r4 --vary arm_length=0.2:0.3:3 --method continuous", "COUNT has no effect"),
        ("optimize r4 --vary _unused=0:1", "--vary _unused has no effect"),
        ("optimize r4 --vary arm_length=0.2:0.3 --set arm_length=0.2", "has no effect"),
        ("optimize r4 --vary arm_length=0.2:0.3 arm_length:=0.2", "has no effect"),
        ("up r4 --namespace a-b", "a namespace has letters"),
        ("up r4 --hardware ethercat", "needs a drives file"),
    ],
)
def test_a_failure_is_one_line_and_leaves_no_file(line, cause, pkm, tmp_path):
    (complaint,) = pkm(line, 1).splitlines()
    assert complaint.startswith("pkm: ")
    assert cause in complaint
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("study krut arm_length:=1", "arm_length:=1 has no effect"),
        ("plan r4 --payload 1 --payload 2", "--payload is given twice"),
        ("plan r4 arms:=4 arms:=5", "arms is given twice"),
        ("up r4 --no-viewer --port 9000", "no effect with --no-viewer"),
        ("plan r4 --blnd 1", "unknown flag --blnd"),
        ("plan --goal 0 0 -500mm", "required: ROBOT"),
        ("plan r4 --json=no", "--json"),
        ("plan r4 --payload", "expected one argument"),
    ],
)
def test_a_faulty_command_line_is_refused_by_name(line, cause, capfd):
    with pytest.raises(SystemExit, match="2"):
        main(line.split())
    (complaint,) = capfd.readouterr().err.splitlines()
    assert cause in complaint


@pytest.mark.parametrize(
    "groups",
    [
        ("3rrr", "--goal 0 -1e-2 -30deg", "a:=1", "--json", "--start -80mm -,5 0"),
        ("robot.urdf", "1.yaml", "--goal 0 0.3", "--motors a b", "--axes x y"),
        ("r4", "path.csv", "--motors a b", "--home 0 1", "--csv out.csv"),
    ],
)
def test_words_mean_the_same_in_any_order(groups):
    expected = parse_words(["plan", *" ".join(groups).split()])
    assert expected.robot == groups[0]
    for order in itertools.permutations(groups):
        assert parse_words(["plan", *" ".join(order).split()]) == expected, order


def test_a_motor_may_be_named_like_a_robot():
    options = parse_words(["check", "mine.urdf", "--motors", "r3", "r4"])
    assert (options.robot, options.motors) == ("mine.urdf", ["r3", "r4"])


@pytest.mark.parametrize(
    ("line", "name", "value"),
    [
        ("plan r4 --height 25mm", "height", 0.025),
        ("plan --height 25 mm r4", "height", 0.025),
        ("plan r4 --height 25\u00a0mm", "height", 0.025),
        ("plan r4\u00a0--height\u00a00,25", "height", 0.25),
        ("plan r4 --payload=250g", "payload", 0.25),
        ("plan r4 --duration 300ms", "duration", 0.3),
        ("plan r4 --acceleration 10G", "acceleration", 98.0665),
        ("plan r4 --effort-scale 80%", "effort_scale", 0.8),
        ("plan r4 --max-effort-rate 2kN/s", "max_effort_rate", 2000),
        ("plan r4 --angles -30deg 90°", "angles", [-np.pi / 6, np.pi / 2]),
        ("simulate r4 --mass-error -5%", "mass_error", -0.05),
        ("up r4 --speed 0,5", "speed", 0.5),
        ("up r4 --port 8081\u00a0", "port", 8081),
    ],
)
def test_numbers_are_read_as_people_type_them(line, name, value):
    options = parse_words(line.split(" "))
    read_numbers(options)
    assert getattr(options, name) == pytest.approx(value)


def test_no_flag_reads_its_number_with_pythons_own_types():
    for command in commands_of(build_parser()).values():
        assert not {action.type for action in flags_of(command).values()} & {int, float}


@pytest.mark.parametrize(
    "goal", ["-20mm 0,01 10deg", "-2e-2\u00a010\u00a0mm\u00a010°", "\u22120.02, 0.01, 10 deg"]
)
def test_each_value_of_a_pose_is_in_its_axiss_unit(goal, pkm, tmp_path):
    pkm(f"plan --goal {goal} 3rrr --duration 1 --csv p.csv")
    last = np.loadtxt(tmp_path / "p.csv", delimiter=",", skiprows=1)[-1]
    assert last[1:4] == pytest.approx([-0.02, 0.01, np.radians(10)])


@pytest.mark.parametrize("source", ["corner.yaml", "corner.csv", "--goal 0.1 0 -0.5 --height 0.04"])
def test_blend_rounds_the_corners_of_every_kind_of_input(source, pkm, tmp_path):
    points = [[0, 0, -0.5], [0, 0, -0.46], [0.1, 0, -0.46]]
    task = {"version": 1, "start": points[0], "moves": [{"waypoints": points[1:]}]}
    (tmp_path / "corner.yaml").write_text(yaml.safe_dump(task))
    np.savetxt(tmp_path / "corner.csv", points, delimiter=",")
    start = "--start 0 0 -0.5" * source.startswith("--")
    misses = []
    for blend in (0, 0.005, 0.01):
        pkm(f"plan r4 {source} {start} --blend {blend} --duration 1 --csv p.csv --period 0.2ms")
        poses = np.loadtxt(tmp_path / "p.csv", delimiter=",", skiprows=1)[:, 1:4]
        misses.append(np.linalg.norm(poses - points[1], axis=1).min())
    assert misses[0] < 1e-6 < misses[1]
    assert misses[2] == pytest.approx(2 * misses[1], rel=0.01)


def test_parked_rails_serve_the_arch_that_was_asked_for(pkm, tmp_path):
    pkm("plan prrr_2rrr --delta --goal 0.03 0 0 --height 0.02 --duration 1 --csv p.csv")
    top = np.loadtxt(tmp_path / "p.csv", delimiter=",", skiprows=1)[:, 2].max()
    assert top == pytest.approx(0.02)


def test_an_exported_urdf_carries_the_payload(pkm, tmp_path):
    pkm("export r4 --payload 2 --out loaded.urdf")
    state = (0.1, 0, -0.5), (1, 0, 0), (0, 5, 0)
    expected = Dynamics(robot_named("r4"), 2).torques(*state)
    assert Dynamics(load(tmp_path / "loaded.urdf")).torques(*state) == pytest.approx(expected)


def test_a_search_takes_units_and_a_count_asks_for_a_grid(pkm):
    line = "optimize r4 --vary arm_length=200mm:0,22:2 --set forearm_length=550mm --json"
    result = pkm(line)
    assert (result["candidates"], result["forearm_length"]) == (2, 0.55)
    assert result["arm_length"] in (0.2, 0.22)


def test_only_up_runs_without_numba():
    commands = commands_of(build_parser())
    assert [name for name in commands if not commands[name].get_default("needs_numba")] == ["up"]


@pytest.mark.parametrize("words", [[], ["simulate", "--payload", "250g"]])
def test_help_imports_nothing_heavy(words):
    command = [sys.executable, "-X", "importtime", "-m", "pkm_bringup", *words, "--help"]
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


def test_up_goes_without_numba_only_for_closed_forms():
    from pkm_bringup.cli.main import LOAD_WITHOUT_NUMBA
    from pkm_description.read import read

    assert all(read(name, None, {}).family for name in LOAD_WITHOUT_NUMBA)
