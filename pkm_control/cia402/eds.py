"""Electronic data sheets (CiA 306): the objects that one model of drive has."""

import configparser
import io
from dataclasses import dataclass
from pathlib import Path

from canopen.objectdictionary import INTEGER_TYPES, SIGNED_TYPES, ODVariable
from canopen.objectdictionary.eds import import_eds

from pkm_core.errors import InputError
from pkm_core.files import read_text

Key = tuple[int, int]
"""An index and a sub-index."""


@dataclass(frozen=True)
class Entry:
    """One integer object."""

    size: int
    """In bytes."""
    signed: bool
    writable: bool
    mappable: bool
    """Whether a PDO may carry it."""
    default: int
    low: int | None
    high: int | None

    def allows(self, value: int) -> bool:
        """Tell whether a value is within the sheet's limits."""
        return (self.low is None or self.low <= value) and (self.high is None or value <= self.high)


@dataclass(frozen=True)
class DataSheet:
    """An EDS or DCF file, for one node id."""

    text: str
    vendor_id: int
    product_id: int
    entries: dict[Key, Entry]


def read_eds(path: Path, node: int) -> DataSheet:
    """Read the integer objects of an EDS. A DCF's values take the place of the defaults."""
    text = read_text(path, InputError)
    try:
        objects = import_eds(io.StringIO(text), node)
    except (configparser.Error, ValueError, KeyError, TypeError) as cause:
        raise InputError(f"{path} is not an EDS file: {str(cause).splitlines()[0]}") from None
    entries = {
        (each.index, each.subindex): _entry(each)
        for item in objects.values()
        for each in ([item] if isinstance(item, ODVariable) else item.values())
        if each.data_type in INTEGER_TYPES
    }
    device = objects.device_information
    return DataSheet(text, device.vendor_number or 0, device.product_number or 0, entries)


def _entry(variable: ODVariable) -> Entry:
    default = variable.default if variable.value is None else variable.value
    return Entry(
        len(variable) // 8,
        variable.data_type in SIGNED_TYPES,
        variable.writable,
        variable.pdo_mappable,
        default or 0,
        variable.min,
        variable.max,
    )
