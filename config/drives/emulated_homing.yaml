# The R4 on emulated CiA 402 drives with incremental encoders. It wakes at a random pose.
version: 1
bus:
  interface: virtual
  channel: pkm
  rate: 250
  timeout: 1.0  # the emulator shares the computer, which may stall for a moment
defaults:
  counts_per_turn: 1048576
  homing: switch  # or stop
  home_position: 40 deg
emulation:
  seed: 0
