"""CiA 402 drives on CANopen: the master, and emulated drives for it."""
