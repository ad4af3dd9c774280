version: 1
data_sheet:
  peak_torque: 14 Nm
  continuous_torque: 4 Nm
  peak_time: 3 s
  torque_speed: [[0 rpm, 14 Nm], [2000 rpm, 14 Nm], [5000 rpm, 4 Nm]]
  gear_ratio: 10
  efficiency: 90%
motors: {motor_1: {min_effort: -100}, motor_2: {max_effort: 110}, motor_3: {}, motor_4: {effort: 90}}
max_rod_force: 300 N
max_joint_force: {wrist_2a: 250 N}
