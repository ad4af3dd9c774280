"""Set one drive up over SDO. It needs no EDS: the drive is asked what it has."""

import struct

import canopen
from canopen.sdo.client import SdoClient

from ..drive import DriveError
from ..drives_file import Axis, Drives
from . import objects as obj
from .settings import interpolation_period, mode_of, rated_torque, require_mode

_MISSING = (0x06020000, 0x06090011)
_READ_ONLY = 0x06010002
_ATTEMPTS = 4
REPORTED = (obj.STATUSWORD, obj.POSITION, obj.TORQUE)


class DriveSetup:
    """Raises DriveError, with the object that the drive refused."""

    def __init__(self, sdo: SdoClient, axis: Axis, drives: Drives) -> None:
        self._sdo, self._axis, self._drives = sdo, axis, drives
        self.rated_torque = 0.0
        """In N m, once `run` has returned."""
        self.commanded: list[int] = []
        """The objects in the drive's receive PDO, likewise."""
        self.outputs = 0
        """The bits of its digital outputs: as they were found, and then as they are to be."""

    def run(self) -> None:
        """Set the mode, the cycle, the reactions and one PDO each way, with the motor off."""
        drives, mode = self._drives, mode_of(self._drives)
        self._write(obj.CONTROLWORD, 0, "H", obj.DISABLE_VOLTAGE)
        require_mode(self._axis, mode, self._read)
        self.rated_torque = rated_torque(self._axis, self._read)
        self._write(obj.MODE, 0, "b", mode)
        self._write(obj.CYCLE_PERIOD, 0, "I", round(1e6 / drives.rate), optional=True)
        value, exponent = interpolation_period(drives.rate)
        self._write(obj.INTERPOLATION_PERIOD, 1, "B", value, optional=True)
        if self._read(obj.INTERPOLATION_PERIOD, 2) not in (None, exponent % 256):
            self._write(obj.INTERPOLATION_PERIOD, 2, "b", exponent)
        self._set_reactions()

        self.commanded = [obj.CONTROLWORD, obj.TARGET_TORQUE]
        if not drives.torque_mode:
            offset = [obj.TORQUE_OFFSET] * (self._read(obj.TORQUE_OFFSET, 0) is not None)
            self.commanded = [obj.CONTROLWORD, obj.TARGET_POSITION, *offset]
        self._map(obj.RPDO_SETUP, obj.RPDO_MAP, 0x200, self.commanded)
        self._map(obj.TPDO_SETUP, obj.TPDO_MAP, 0x180, list(REPORTED))
        if self._axis.home and self._axis.home.kind == "switch":
            if self._read(obj.DIGITAL_INPUTS, 0) is None:
                raise self._error("it has no digital inputs (0x60FD) to report a home switch")
            self._map(obj.TPDO_SETUP + 1, obj.TPDO_MAP + 1, 0x280, [obj.DIGITAL_INPUTS], pdos=1)
        if self._axis.outputs:
            self._map_outputs()

    def _map_outputs(self) -> None:
        """They go out in every cycle, so a lost frame only delays them."""
        if (found := self._read(obj.DIGITAL_OUTPUTS, 1)) is None:
            raise self._error("it has no digital outputs (0x60FE)")
        self.outputs, used = found, 2 ** len(self._axis.outputs) - 1 << obj.FIRST_OUTPUT
        if (mask := self._read(obj.DIGITAL_OUTPUTS, 2)) is not None:
            self._write(obj.DIGITAL_OUTPUTS, 2, "I", mask | used)
        self._map(obj.RPDO_SETUP + 1, obj.RPDO_MAP + 1, 0x300, [obj.DIGITAL_OUTPUTS], pdos=1)

    def shown_mode(self) -> int | None:
        """Return the mode of operation that the drive is in."""
        return self._read(obj.MODE_DISPLAY, 0)

    def _set_reactions(self) -> None:
        timeout = round(1000 * self._drives.timeout)
        self._write(obj.PRODUCER_HEARTBEAT, 0, "H", max(timeout // 4, 1))
        if self._read(obj.CONSUMER_HEARTBEAT, 1) is None:
            raise self._error("it cannot watch a heartbeat (0x1016), so it would run on without us")
        self._write(obj.CONSUMER_HEARTBEAT, 1, "I", obj.MASTER_NODE << 16 | timeout)
        self._choose(obj.QUICK_STOP_OPTION, obj.QUICK_STOP_OPTIONS)
        self._choose(obj.ABORT_CONNECTION_OPTION, obj.ABORT_CONNECTION_OPTIONS)

    def _choose(self, index: int, options: tuple[int, ...]) -> None:
        """Keep an option code that will do, or else write the first that the drive takes."""
        if self._read(index, 0) in (None, *options):
            return
        for option in options:
            try:
                self._transfer(index, 0, struct.pack("<h", option))
            except canopen.SdoAbortedError:
                continue
            return
        raise self._error(f"0x{index:04X} takes none of {options}, so it would not brake to a stop")

    def _map(self, setup: int, mapping: int, base: int, indices: list[int], pdos: int = 4) -> None:
        # Default PDOs would load the bus. Only the valid bit changes: drives insist on the rest.
        cob_ids = [self._read(setup + number, 1) for number in range(pdos)]
        for number, cob_id in enumerate(cob_ids):
            if cob_id is not None and not cob_id & obj.PDO_INVALID:
                self._write(setup + number, 1, "I", cob_id | obj.PDO_INVALID)
        self._write(setup, 2, "B", 1)
        self._write(mapping, 0, "B", 0)
        for number, index in enumerate(indices, 1):
            subindex, bits = (
                int(index == obj.DIGITAL_OUTPUTS),
                8 * struct.calcsize(obj.FORMATS[index]),
            )
            self._write(mapping, number, "I", index << 16 | subindex << 8 | bits)
        self._write(mapping, 0, "B", len(indices))
        flags = (cob_ids[0] or 0) & obj.NO_REMOTE_REQUEST
        self._write(setup, 1, "I", flags | base + self._axis.node)

    def _read(self, index: int, subindex: int) -> int | None:
        try:
            return int.from_bytes(self._transfer(index, subindex), "little")
        except canopen.SdoAbortedError as abort:
            if abort.code in _MISSING:
                return None
            raise self._error(f"it refuses to give 0x{index:04X}:{subindex}: {abort}") from None

    def _write(
        self, index: int, subindex: int, kind: str, value: int, optional: bool = False
    ) -> None:
        try:
            self._transfer(index, subindex, struct.pack("<" + kind, value))
        except canopen.SdoAbortedError as abort:
            if not (optional and abort.code in (*_MISSING, _READ_ONLY)):
                where = f"0x{index:04X}:{subindex}"
                raise self._error(f"it refuses {value:#x} for {where}: {abort}") from None

    def _transfer(self, index: int, subindex: int, data: bytes | None = None) -> bytes:
        """Upload an object, or download `data`, again if a frame is lost."""
        for _ in range(_ATTEMPTS):
            try:
                if data is None:
                    return self._sdo.upload(index, subindex)
                self._sdo.download(index, subindex, data)
            except canopen.SdoCommunicationError:
                continue
            return b""
        raise self._error("it does not answer")

    def _error(self, cause: str) -> DriveError:
        return DriveError(f"cannot set up {self._axis.name}, node {self._axis.node}: {cause}")
