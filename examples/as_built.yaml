# An R4 that was built wrong, is heavier than its description, rubs, and hangs on a bus.
version: 1
robot: r4_as_built.urdf.xacro
rate: 1000
delay: 0.001
torque_lag: 0.0003
encoder_bits: 20
friction: 2.0
damping: 0.1
mass_error: 0.05
