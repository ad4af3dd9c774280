# An example for the R4 on four CANopen drives. Every number is a placeholder for your own.
version: 1
bus:
  interface: socketcan
  channel: can0
  bitrate: 1000000
  rate: 250
  timeout: 0.1
  master: python  # or ros2_control
mode: auto
defaults:
  counts_per_turn: 1048576
  rated_torque: 30
  eds: drive.eds  # the vendor's file; only ros2_control needs it
  # velocity_unit: rpm  # for ros2_control, if the EDS does not state it
motors:
  motor_1: {node: 1, offset: -0.2756}
  motor_2: {node: 2, offset: -0.2756}
  motor_3: {node: 3, offset: -0.2756, direction: -1}
  motor_4: {node: 4, offset: -0.2756, direction: -1}
