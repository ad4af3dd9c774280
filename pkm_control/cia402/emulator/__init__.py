"""CiA 402 drives on python-can's virtual bus, which move the MuJoCo plant.

They take their objects from an EDS and nothing from the master, so that the two can disagree.
"""

from .bus import Emulator

__all__ = ["Emulator"]
