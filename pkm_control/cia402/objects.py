"""The part of CiA 301 and CiA 402 that the back end uses, so that it needs no vendor's EDS file."""

from canopen import objectdictionary as od

MASTER_NODE = 127

CYCLE_PERIOD, CONSUMER_HEARTBEAT, PRODUCER_HEARTBEAT = 0x1006, 0x1016, 0x1017
RPDO_SETUP, RPDO_MAP, TPDO_SETUP, TPDO_MAP = 0x1400, 0x1600, 0x1800, 0x1A00
CONTROLWORD, STATUSWORD, MODE, MODE_DISPLAY = 0x6040, 0x6041, 0x6060, 0x6061
POSITION, VELOCITY, TORQUE, RATED_TORQUE = 0x6064, 0x606C, 0x6077, 0x6076
TARGET_POSITION, TARGET_TORQUE, TORQUE_OFFSET = 0x607A, 0x6071, 0x60B2
INTERPOLATION_PERIOD = 0x60C2

CYCLIC_POSITION, CYCLIC_TORQUE = 8, 10
DISABLE_VOLTAGE, QUICK_STOP, SHUTDOWN, SWITCH_ON, ENABLE, FAULT_RESET = (
    0x0,
    0x2,
    0x6,
    0x7,
    0xF,
    0x80,
)

# Each state's (mask, bits) in the statusword.
STATES = {
    "not ready": (0x4F, 0x00),
    "switch on disabled": (0x4F, 0x40),
    "ready": (0x6F, 0x21),
    "switched on": (0x6F, 0x23),
    "enabled": (0x6F, 0x27),
    "quick stop": (0x6F, 0x07),
    "fault reaction": (0x4F, 0x0F),
    "fault": (0x4F, 0x08),
}

_VARIABLES = {
    CYCLE_PERIOD: od.UNSIGNED32,
    PRODUCER_HEARTBEAT: od.UNSIGNED16,
    CONTROLWORD: od.UNSIGNED16,
    STATUSWORD: od.UNSIGNED16,
    MODE: od.INTEGER8,
    MODE_DISPLAY: od.INTEGER8,
    POSITION: od.INTEGER32,
    TORQUE: od.INTEGER16,
    RATED_TORQUE: od.UNSIGNED32,
    TARGET_POSITION: od.INTEGER32,
    TARGET_TORQUE: od.INTEGER16,
    TORQUE_OFFSET: od.INTEGER16,
}
_RECORDS = {
    CONSUMER_HEARTBEAT: [od.UNSIGNED32],
    INTERPOLATION_PERIOD: [od.UNSIGNED8, od.INTEGER8],
    **{
        setup + n: [od.UNSIGNED32, od.UNSIGNED8]
        for setup in (RPDO_SETUP, TPDO_SETUP)
        for n in range(4)
    },
    **{mapping + n: [od.UNSIGNED32] * 8 for mapping in (RPDO_MAP, TPDO_MAP) for n in range(4)},
}


def state_of(statusword: int) -> str:
    """Decode a statusword."""
    return next(
        (name for name, (mask, bits) in STATES.items() if statusword & mask == bits), "not ready"
    )


def dictionary() -> od.ObjectDictionary:
    """Build the object dictionary."""

    def variable(index: int, subindex: int, kind: int) -> od.ODVariable:
        entry = od.ODVariable(f"{index:04X}:{subindex}", index, subindex)
        entry.data_type, entry.default = kind, 0
        return entry

    objects = od.ObjectDictionary()
    for index, kind in _VARIABLES.items():
        objects.add_object(variable(index, 0, kind))
    for index, kinds in _RECORDS.items():
        record = od.ODRecord(f"{index:04X}", index)
        for subindex, kind in enumerate([od.UNSIGNED8, *kinds]):
            record.add_member(variable(index, subindex, kind))
        objects.add_object(record)
    return objects
