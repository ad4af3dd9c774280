"""Drives that differ as real ones do, and a socket that leads to emulated ones."""

import configparser
import contextlib
import select
import socket
import struct
import threading

import can

from .robots import ROOT

STANDARD = ROOT / "config" / "drives" / "emulated.eds"

# Each is the standard sheet with some objects taken out (None), and some keys changed.
VARIANTS = {
    "standard": {},
    # No 0x1006, no remote requests, rpm, a quick stop that can only hold, and µN m for 0x6076.
    "strict": {
        "DeviceInfo": {"VendorNumber": "0xFB"},
        "1018sub1": {"DefaultValue": "0xFB"},
        "1006": None,
        "1800sub1": {"DefaultValue": "$NODEID+0x40000180"},
        "1801sub1": {"DefaultValue": "$NODEID+0x40000280"},
        "605A": {"DefaultValue": "6", "LowLimit": "6"},
        "6007": {"DefaultValue": "2", "LowLimit": "2"},
        "60A9": {"DefaultValue": "0x00B44700"},
        "60C2sub2": {"AccessType": "const"},
    },
    # None of the optional objects, and no homing mode.
    "sparse": dict.fromkeys(
        ["1006", "6007", "605A", "6076", "6098", "60A9", "60B2", "60C2", "1401", "1601"]
    )
    | {"6502": {"DefaultValue": "0x280"}},
    # Thousandths of an rpm, a fixed cycle period, and only a fault on losing the master.
    "fine": {
        "1006": {"AccessType": "ro"},
        "6007": {"HighLimit": "1"},
        "60A9": {"DefaultValue": "0xFDB44700"},
    },
}


def write_eds(path, changes):
    sheet = configparser.RawConfigParser()
    sheet.optionxform = str
    sheet.read(STANDARD)
    for name, keys in changes.items():
        if keys is not None:
            sheet[name].update(keys)
        for section in sheet.sections() * (keys is None):
            if section.startswith(name):
                sheet.remove_section(section)
    listed = [index for index in sheet["OptionalObjects"].values() if index[2:] in sheet]
    sheet["OptionalObjects"] = {"SupportedObjects": len(listed)} | dict(enumerate(listed, 1))
    with path.open("w", newline="\r\n") as file:
        sheet.write(file, space_around_delimiters=False)
    return path


@contextlib.contextmanager
def bus_socket(path, channel):
    """Join a virtual bus to the clients of a unix socket, whose packets are Linux's `can_frame`."""
    layout, closed = struct.Struct("<IB3x8s"), threading.Event()

    def waiting(client):
        frames = []
        with contextlib.suppress(OSError):
            while packet := client.recv(layout.size, socket.MSG_DONTWAIT):
                can_id, size, data = layout.unpack(packet)
                frames.append(can.Message(0, can_id, is_extended_id=False, data=data[:size]))
        return frames

    def serve():
        clients = []
        while not closed.is_set():
            for ready in select.select([server, *clients], [], [], 0.005)[0]:
                if ready is server:
                    clients.append(server.accept()[0])
                    continue
                if not (frames := waiting(ready)):
                    clients.remove(ready)
                    ready.close()
                # An emulator that has fallen behind skips cycles, or it would never catch up.
                syncs = [n for n, frame in enumerate(frames) if frame.arbitration_id == 0x80]
                for n, frame in enumerate(frames):
                    if n not in syncs[:-1]:
                        bus.send(frame)
            while (frame := bus.recv(0)) is not None:
                packet = layout.pack(frame.arbitration_id, len(frame.data), bytes(frame.data))
                for client in clients:
                    with contextlib.suppress(OSError):
                        client.send(packet, socket.MSG_DONTWAIT)
        for client in clients:
            client.close()

    with (
        socket.socket(socket.AF_UNIX, socket.SOCK_SEQPACKET) as server,
        can.Bus(interface="virtual", channel=channel) as bus,
    ):
        server.bind(str(path))
        server.listen()
        thread = threading.Thread(target=serve)
        thread.start()
        try:
            yield
        finally:
            closed.set()
            thread.join()
