# Emulated CiA 402 drives on a virtual bus, for any robot. `hardware:=canopen` uses this by default.
version: 1
bus:
  interface: virtual
  channel: pkm
  rate: 250
  timeout: 1.0  # the emulator shares the computer, which may stall for a moment
defaults:
  counts_per_turn: 1048576
  lead: 0.02  # m a turn, for linear motors
emulation:
  # eds: vendor.eds  # instead of emulated.eds
  latency: 0 ms
  jitter: 0 ms
  loss: 0
