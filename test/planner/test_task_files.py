import csv

import numpy as np
import pytest
from numpy.testing import assert_allclose

from pkm_core.files import write_csv
from pkm_kinematics import InputError, LimitError, UnreachableError
from pkm_planner import plan_move, plan_task, read_waypoints

from support.robots import EXAMPLES, dynamics_of, robot_named

POINTS = [(0.1, -0.05, -0.48), (0.0, 0.025, -0.5)]


@pytest.mark.parametrize(
    "content",
    [
        b"0.1,-0.05,-0.48\n0,0.025,-0.5",
        b"\xef\xbb\xbfX,Y,Z\r\n0.1,-0.05,-0.48\r\n\r\n0,2.5E-2,-.5\r\n,,\r\n",
        b"sep=;\nx;y;z\n0,1;-0,05;-0,48\n0;0,025;-0,5\n",
        b'x,y,z\n"0,1","-0,05","-0,48"\n0,"0,025","-0,5"\n',
        "z [mm]\tname\tx (mm)\ty_mm\n−480\tprise\t100\t−50\n−500\tdépose\t0\t25\n".encode("utf-16"),
        "Cellule n° 2,,\n\nx (cm), y (cm), z (cm)\r10, -5, -48\r0, 2.5, -50\r".encode("cp1252"),
        b"n,x,y,z\n-,mm,mm,[-]\na,100,-50,-0.48\nb,0,25,-0.5",
        b"x,y,z\nmm,[cm],(m)\n100,-5,-0.48\n0,2.5,-0.5",
        "x,y (cm),z\n100 mm,-5,-48cm\n0,25\u00a0mm,-0.5 m".encode(),
        b"name,x,y,z\nmax,0.1,-0.05,-0.48\nb,0,0.025,-0.5\nTotal,0.1,-0.025,-0.98",
        b"x,y,z,\n0.1,-0.05,-0.48\n0,0.025,-0.5\n0.1,0.025,-0.48,Max\nTOTAL:,-0.025,-0.98",
        b"x_mm\ty_mm\tz_mm\n100,000\t-50,000\t-480,000\n0,000\t25,000\t-500,000",
    ],
)
def test_waypoints_read_as_spreadsheets_save_them(content, tmp_path):
    (tmp_path / "points.csv").write_bytes(content)
    assert_allclose(read_waypoints(tmp_path / "points.csv", robot_named("r4")), POINTS)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("", "needs a header"),
        ("x,y,z\n0,1,0,2,-0,5", "line 2: 6 cells where 3 are expected"),
        ("x,y,z\n0,0,0\n0,#REF!,0", "line 3: column 2 is not a number: '#REF!'"),
        ("x,y,z\n0,0,0\n#REF!,0,0", "line 3: column 1 is not a number: '#REF!'"),
        ("x,y,z\n0,nan,0", "not a number"),
        ("x;y;z\n1.000;0,5;0", "decimal point and line 2 a comma"),
        ("x (yd),y,z\n0,0,0", "unknown unit of x 'yd'"),
        ('x (mm),y,z\n"1,000",0,0', "line 2: '1,000' is ambiguous"),
        ("x;y;z\n1,000;0.5;0", "line 2: '1,000' is ambiguous"),
        ("x,y,z\n0,30deg,0", "line 2: column 2 must be a length"),
        ("x,y,z\nmm,deg,mm\n0,0,0", "line 2: unknown unit of y 'deg'"),
        ("x (m),y,z\nmm,mm,mm\n0,0,0", "x is in mm here, but in m in the header"),
        ("x,y,z\n" + "0,0,0\n" * 6000, "more than 5000 waypoints"),
    ],
    ids=range(13),
)
def test_a_bad_cell_is_named(content, cause, tmp_path):
    (tmp_path / "points.csv").write_text(content)
    with pytest.raises(InputError, match=cause):
        read_waypoints(tmp_path / "points.csv", robot_named("r4"))


def test_what_is_assumed_of_a_table_is_said(tmp_path, caplog):
    (tmp_path / "points.csv").write_text("n;x;y;z\na;1,250;5 mm;0\nb;0;2;0\nSumme;1,250;2;0")
    poses = read_waypoints(tmp_path / "points.csv", robot_named("r4"))
    assert_allclose(poses, [(1.25, 0.005, 0), (0, 2, 0)])
    for note in ("1,250 is read as 1.250", "line 3: y has no unit", "'Summe' is no waypoint"):
        assert note in caplog.text


def test_a_task_is_read_as_typed(tmp_path):
    (tmp_path / "task.yaml").write_text(
        "version: 1\ndefaults: {effort_scale: 85%, preposition: no}\nmoves:\n"
        "-\u00a0line:\u00a0[20mm, \u22121 cm, 10deg]\n"
        "\u00a0\u00a0duration: 0,25\n- wait: 50\u00a0ms"
    )
    plan = plan_task(dynamics_of("3rrr"), tmp_path / "task.yaml")
    assert_allclose([*plan.pose[-1], plan.duration], (0.02, -0.01, np.pi / 18, 0.3))


def test_the_example_task_is_one_continuous_motion():
    plan = plan_task(dynamics_of("r4"), EXAMPLES / "pick_and_place.yaml")
    assert_allclose(plan.pose[[0, -1]], [(-0.15, 0, -0.5), (-0.1525, 0, -0.5)], atol=1e-12)
    fine = plan.resample(1e-4)
    assert abs(np.diff(fine.pose, axis=0)).max() < 1e-4 * 1.01 * abs(fine.velocity).max()
    assert abs(fine.effort).max() <= 0.85 * 127 * (1 + 1e-6)


@pytest.mark.parametrize(
    ("content", "error", "cause"),
    [
        ("moves: []", InputError, "has no version"),
        ("version: 3", InputError, "this release reads `version: 1`"),
        ("version: 1\nmoves:\n- lin: [0, 0, -0.5]", InputError, "move 1: a move needs exactly one"),
        ("version: 1\nmoves:\n- line: [0, 0]", InputError, "move 1: line needs 3 values"),
        ("version: 1\nmoves:\n- {wait: 1, speed: 2}", InputError, "unknown key 'speed'"),
        ("version: 1\nmoves:\n- waypoints: lost.csv", InputError, "cannot read .*lost.csv"),
        ("version: 1\nmoves: [", InputError, "line 2"),
        ("version: 1  # \x8f", InputError, "save it as UTF-8"),
        ("version: 1\nmoves:\n- line: [0,1, 0, -0,5]", InputError, "write decimals with a point"),
        ("version: 1\nmoves:\n- wait: 5mm", InputError, "move 1: wait must be a time"),
        (
            "version: 1\nmoves:\n- arch: [100, 0, -480]",
            UnreachableError,
            r"arch: the goal \(100, 0, -480\) .* millimetres",
        ),
        (
            "version: 1\nmoves:\n- pick_and_place: {center: [0, 0, -480]}",
            UnreachableError,
            r"move 1: the center \(0, 0, -480\) .* millimetres",
        ),
        (
            "version: 1\nmoves:\n- wait: 1\n- {line: [0.2, 0, -0.5], duration: 0.01}",
            LimitError,
            "move 2, line: at t = ",
        ),
    ],
)
def test_a_mistake_in_a_task_names_its_move(content, error, cause, tmp_path):
    (tmp_path / "task.yaml").write_text(content)
    with pytest.raises(error, match=cause):
        plan_task(dynamics_of("r4"), tmp_path / "task.yaml")


def test_a_written_plan_reads_back_as_waypoints(tmp_path):
    plan = plan_move(dynamics_of("r4"), *POINTS, 0.1)
    plan.write_csv(tmp_path / "plan.csv")
    assert (read_waypoints(tmp_path / "plan.csv", robot_named("r4")) == plan.pose).all()


def test_a_users_text_never_becomes_a_formula(tmp_path):
    write_csv(tmp_path / "out.csv", ["=cmd()", 'a,"b"'], [[-1.5, np.nan]])
    with (tmp_path / "out.csv").open() as file:
        assert list(csv.reader(file)) == [["'=cmd()", 'a,"b"'], ["-1.5", ""]]


def test_a_blend_keyword_replaces_the_blend_in_the_file(tmp_path):
    def planned(in_file, **options):
        moves = f"[{{waypoints: [[0, 0, -0.46], [0.1, 0, -0.46]], blend: {in_file}, duration: 1}}]"
        (tmp_path / "task.yaml").write_text(f"version: 1\nstart: [0, 0, -0.5]\nmoves: {moves}")
        return plan_task(dynamics_of("r4"), tmp_path / "task.yaml", **options).pose

    assert_allclose(planned(0, blend=0.01), planned(0.01))
    assert_allclose(planned(0.01, blend=0), planned(0))
