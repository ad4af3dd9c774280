"""The files that are generated for ros2_canopen and ethercat_driver_ros2."""

import numpy as np
import pytest

from pkm_control.cia402.eds import read_eds
from pkm_control.cia402.settings import compare
from pkm_control.drive import DriveError
from pkm_control.drives_file import Emulation, read_drives
from pkm_control.ros2_control.field_buses import FieldBus
from pkm_kinematics import InputError

from support.cia402 import STANDARD, VARIANTS, write_eds
from support.robots import ROOT, robot_named

FILE = """version: 1
bus: {{master: ros2_control}}
defaults: {{rated_torque: 4, eds: sheet.eds, vendor_id: 1, product_id: 1, gear_ratio: 8, {more}}}
"""


def bus_of(name, folder, sheet=None, more="counts_per_turn: 4096"):
    write_eds(folder / "sheet.eds", sheet or {})
    (folder / "drives.yaml").write_text(FILE.format(more=more))
    return FieldBus(name, read_drives(folder / "drives.yaml", robot_named("r4")))


@pytest.mark.parametrize(
    ("variant", "settings"),
    [
        ("standard", {0x6098: 0, 0x605A: 2, 0x6007: 3, 0x60C2: -3, 0x1006: 4000}),
        ("strict", {0x6098: 0, 0x605A: 6, 0x6007: 3, 0x60C2: 4}),
        ("fine", {0x6098: 0, 0x605A: 2, 0x6007: 1, 0x60C2: -3}),
        ("sparse", {}),
    ],
)
def test_ros2_canopen_sets_what_a_drive_has_and_never_homes_it(variant, settings, tmp_path):
    files = bus_of("canopen", tmp_path, VARIANTS[variant]).files(tmp_path)
    drive = files["bus.yml"]["drive_2"]
    assert {each["index"]: each["value"] for each in drive["sdo"]} == settings
    assert drive["tpdo"][1]["cob_id"] == (0x40000182 if variant == "strict" else 0x182)
    assert drive["rpdo"].get(2) == (None if variant == "sparse" else {"cob_id": 0x80000302})
    assert files[drive["dcf"]] == (tmp_path / "sheet.eds").read_text()


@pytest.mark.parametrize(
    ("variant", "unit", "rpm"),
    [
        ("standard", "", 60 / 4096),
        ("sparse", "", 60 / 4096),
        ("strict", "", 1),
        ("fine", "", 1e-3),
        ("sparse", "0.1 RPM", 0.1),
        ("sparse", "deg/s", 1 / 6),
    ],
)
def test_velocities_are_scaled_from_the_drives_own_unit(variant, unit, rpm, tmp_path):
    more = f"counts_per_turn: 4096, velocity_unit: '{unit}'"
    files = bus_of("canopen", tmp_path, VARIANTS[variant], more).files(tmp_path)
    expected = pytest.approx(rpm * 2 * np.pi / 60 / 8)
    assert files["bus.yml"]["drive_1"]["scale_vel_from_dev"] == expected
    if unit:
        drive = bus_of("ethercat", tmp_path, more=more).files(tmp_path)["drive_1.yaml"]
        assert {c["index"]: c.get("factor") for c in drive["tpdo"][0]["channels"]}[
            0x606C
        ] == expected


def test_the_ethercat_bus_runs_from_the_start_with_the_voltage_off(tmp_path):
    bus = bus_of("ethercat", tmp_path)
    assert not bus.manager_parameters("pkm")
    controlword = bus.files(tmp_path)["drive_1.yaml"]["rpdo"][0]["channels"][0]
    assert (controlword["index"], controlword["default"]) == (0x6040, 0)
    assert controlword["command_interface"] == bus.controllers()[1].parameters["interface_name"]


@pytest.mark.parametrize(
    ("sheet", "counts", "cause"),
    [
        ({"1016": None}, 4096, "motor_1 cannot watch a heartbeat"),
        ({"6098": {"LowLimit": "1"}}, 4096, r"takes none of \(0,\) for 0x6098"),
        ({"606C": None}, 4096, "lacks object 0x606C"),
        ({"6040": {"DataType": "word"}}, 4096, "is not an EDS file"),
        ({}, 2**31, "wrapped around"),
    ],
)
def test_a_drive_that_ros2_canopen_cannot_run_safely_is_refused(sheet, counts, cause, tmp_path):
    with pytest.raises(InputError, match=cause):
        bus_of("canopen", tmp_path, sheet, f"counts_per_turn: {counts}")


@pytest.mark.parametrize(
    ("objects", "cause"),
    [
        ({0x6076: 3000}, "of 3 N m, but"),
        ({0x6076: 4000, 0x1018: 0xFB}, "of 0.004 N m, but"),
        ({0x60A9: 0x00B44700}, "or 1 rpm, but 1 counts/s is in use; give velocity_unit"),
        ({0x605A: 0}, "has kept 0 for 0x605A"),
        ({0x6007: 2}, "has kept 2 for 0x6007"),
    ],
)
def test_a_drive_that_differs_from_its_files_is_refused(objects, cause, tmp_path):
    axis = bus_of("ethercat", tmp_path).drives.axes[0]
    assert "give velocity_unit" in compare(axis, 10, 1.0, lambda *_: None)[0]
    with pytest.raises(DriveError, match=cause):
        compare(axis, 10, 1.0, lambda index, _: objects.get(index))


def test_a_sheet_is_read_for_its_node():
    entries = read_eds(STANDARD, 5).entries
    assert (entries[0x1800, 1].default, entries[0x60C2, 2].default) == (0x185, -3)
    assert (entries[0x6064, 0].size, entries[0x6064, 0].writable) == (4, False)


def test_a_stored_file_with_emulation_and_a_velocity_unit():
    stored = ROOT / "test" / "stored" / "v2"
    drives = read_drives(stored / "drives.yaml", robot_named("r4"))
    assert drives.emulation == Emulation(stored / "vendor.eds", 5e-4, 2.5e-4, 0.01, 7)
    assert drives.axes[0].velocity_unit == pytest.approx(0.1 * 4096 / 60)
