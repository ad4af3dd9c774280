"""A CANopen device (CiA 301) that has the objects of an EDS, and refuses what a real one does."""

import struct
from collections.abc import Callable

from ..eds import DataSheet, Key

# SDO abort codes
_UNKNOWN_COMMAND, _READ_ONLY, _NO_OBJECT, _NO_SUBINDEX = (
    0x05040001,
    0x06010002,
    0x06020000,
    0x06090011,
)
_NOT_MAPPABLE, _PDO_TOO_LONG, _WRONG_LENGTH = 0x06040041, 0x06040042, 0x06070010
_BAD_VALUE, _WRONG_STATE = 0x06090030, 0x08000022

_STOPPED, _OPERATIONAL, _PRE_OPERATIONAL = 4, 5, 127
_INVALID, _NO_REMOTE_REQUEST = 1 << 31, 1 << 30
_RECEIVE, _TRANSMIT, _TO_MAPPING = 0x1400, 0x1800, 0x200
_LAST_SYNCHRONOUS_TYPE = 240


class _AbortError(Exception):
    """Holds an SDO abort code."""


class Node:
    """NMT, heartbeats, expedited SDOs and PDOs. `send` takes a CAN id and the frame's data."""

    def __init__(self, node_id: int, sheet: DataSheet, send: Callable[[int, bytes], None]) -> None:
        self.node_id, self.sheet, self._send = node_id, sheet, send
        self.stored = {key: entry.default for key, entry in sheet.entries.items()}
        """What each object holds after a reset."""
        for subindex, value in enumerate((sheet.vendor_id, sheet.product_id), 1):
            self.stored[0x1018, subindex] = self.stored.get((0x1018, subindex)) or value
        self._values: dict[Key, int] = {}
        self._pdos: dict[int, dict[int, list[Key]]] = {_RECEIVE: {}, _TRANSMIT: {}}
        self._waiting: dict[int, bytes] = {}
        self._sent: dict[int, bytes] = {}
        self._heard: dict[int, float] = {}
        self._nmt, self._beat = _PRE_OPERATIONAL, 0.0

    def __getitem__(self, key: int | Key) -> int:
        """Return an object's value, or zero if the device lacks it."""
        return self._values.get(key if isinstance(key, tuple) else (key, 0), 0)

    def __setitem__(self, index: int, value: int) -> None:
        if entry := self.sheet.entries.get((index, 0)):
            data = (value % 256**entry.size).to_bytes(entry.size, "little")
            self._values[index, 0] = int.from_bytes(data, "little", signed=entry.signed)

    @property
    def operational(self) -> bool:
        return self._nmt == _OPERATIONAL

    def boot(self, below: int = 0x10000) -> None:
        """Reset the objects `below` an index, and announce the boot-up."""
        self._values |= {key: value for key, value in self.stored.items() if key[0] < below}
        self._nmt, self._waiting, self._heard = _PRE_OPERATIONAL, {}, {}
        self._list_pdos()
        self._send(0x700 + self.node_id, b"\0")

    def receive(self, can_id: int, data: bytes, now: float) -> None:
        """Act on any frame but SYNC."""
        if can_id == 0 and len(data) == 2 and data[1] in (0, self.node_id):
            if data[0] in (0x81, 0x82):
                self.boot(0x10000 if data[0] == 0x81 else 0x2000)
            states = {0x01: _OPERATIONAL, 0x02: _STOPPED, 0x80: _PRE_OPERATIONAL}
            self._nmt = states.get(data[0], self._nmt)
        elif can_id == 0x600 + self.node_id and len(data) == 8 and self._nmt != _STOPPED:
            self._serve(data)
        elif can_id > 0x700:
            self._heard[can_id - 0x700] = now
        elif self.operational:
            for index in self._pdos[_RECEIVE]:
                if self[index, 1] & 0x7FF == can_id:
                    self._waiting[index] = data

    def latch(self) -> None:
        """Take over the PDOs that came since the last SYNC. One that is too short is dropped."""
        for index, data in self._waiting.items():
            keys = self._pdos[_RECEIVE].get(index, [])
            if len(data) >= sum(self.sheet.entries[key].size for key in keys):
                for key in keys:
                    size, signed = self.sheet.entries[key].size, self.sheet.entries[key].signed
                    self._values[key] = int.from_bytes(data[:size], "little", signed=signed)
                    data = data[size:]
        self._waiting = {}

    def transmit(self) -> None:
        """Send the synchronous PDOs, and the event-driven ones that have changed."""
        for index, keys in self._pdos[_TRANSMIT].items():
            data = b"".join(map(self._encode, keys))
            if 0 < self[index, 2] <= _LAST_SYNCHRONOUS_TYPE or data != self._sent.get(index):
                self._sent[index] = data
                self._send(self[index, 1] & 0x7FF, data)

    def emergency(self, code: int) -> None:
        """Report an error, or with zero its end."""
        self._send(0x80 + self.node_id, struct.pack("<HB5x", code, bool(code)))

    def beat(self, now: float) -> bool:
        """Send a heartbeat if one is due, and tell whether a watched one has just run out."""
        if self[0x1017] and now >= self._beat + self[0x1017] / 1000:
            self._beat = now
            self._send(0x700 + self.node_id, bytes([self._nmt]))
        for subindex in range(1, self[0x1016, 0] + 1):
            producer, milliseconds = divmod(self[0x1016, subindex], 1 << 16)
            if milliseconds and now > self._heard.get(producer, now) + milliseconds / 1000:
                del self._heard[producer]
                return True
        return False

    def _encode(self, key: Key) -> bytes:
        size = self.sheet.entries[key].size
        return (self._values[key] % 256**size).to_bytes(size, "little")

    def _serve(self, request: bytes) -> None:
        command, index, subindex = struct.unpack_from("<BHB", request)
        if command == 0x80:
            return
        try:
            if (entry := self.sheet.entries.get((index, subindex))) is None:
                raise _AbortError(_NO_SUBINDEX if (index, 0) in self._values else _NO_OBJECT)
            if command == 0x40 and entry.size <= 4:
                command, data = 0x43 | (4 - entry.size) << 2, self._encode((index, subindex))
            elif command & 0xE2 == 0x22:
                size = 4 - (command >> 2 & 3) if command & 1 else entry.size
                self._write(index, subindex, request[4 : 4 + size])
                command, data = 0x60, b""
            else:
                raise _AbortError(_UNKNOWN_COMMAND)
        except _AbortError as abort:
            command, data = 0x80, struct.pack("<L", abort.args[0])
        self._send(0x580 + self.node_id, struct.pack("<BHB4s", command, index, subindex, data))

    def _write(self, index: int, subindex: int, data: bytes) -> None:
        entry = self.sheet.entries[index, subindex]
        value = int.from_bytes(data, "little", signed=entry.signed)
        if not entry.writable:
            raise _AbortError(_READ_ONLY)
        if len(data) != entry.size:
            raise _AbortError(_WRONG_LENGTH)
        if not entry.allows(value):
            raise _AbortError(_BAD_VALUE)
        of_pdo = _RECEIVE <= index < _TRANSMIT + 2 * _TO_MAPPING
        if of_pdo and index & _TO_MAPPING:
            self._check_mapping(index, subindex, value)
        elif of_pdo and subindex == 1:
            self._check_cob_id(index, value)
        self._values[index, subindex] = value
        if of_pdo:
            self._list_pdos()

    def _check_cob_id(self, index: int, value: int) -> None:
        # A device that serves no remote requests says so in its default, and insists on it.
        loses_bit = self.stored[index, 1] & ~value & _NO_REMOTE_REQUEST
        moves = not (self[index, 1] | value) & _INVALID and (self[index, 1] ^ value) & 0x7FF
        if loses_bit or moves:
            raise _AbortError(_BAD_VALUE)

    def _check_mapping(self, index: int, subindex: int, value: int) -> None:
        if not self[index - _TO_MAPPING, 1] & _INVALID or (subindex and self[index, 0]):
            raise _AbortError(_WRONG_STATE)
        items = [value] if subindex else [self[index, n] for n in range(1, value + 1)]
        for item in items if value else []:
            entry = self.sheet.entries.get((item >> 16, item >> 8 & 0xFF))
            fits = entry and entry.mappable and 8 * entry.size == item & 0xFF
            if not (entry and fits and (entry.writable or index >= _TRANSMIT)):
                raise _AbortError(_NOT_MAPPABLE)
        if sum(item & 0xFF for item in items) > 64:
            raise _AbortError(_PDO_TOO_LONG)

    def _list_pdos(self) -> None:
        for first in (_RECEIVE, _TRANSMIT):
            self._pdos[first] = {
                index: keys
                for index in range(first, first + 8)
                if not self[index, 1] & _INVALID and (keys := self._mapped(index + _TO_MAPPING))
            }

    def _mapped(self, index: int) -> list[Key]:
        items = (self[index, n] for n in range(1, self[index, 0] + 1))
        keys = ((item >> 16, item >> 8 & 0xFF) for item in items)
        return [key for key in keys if key in self.sheet.entries]
