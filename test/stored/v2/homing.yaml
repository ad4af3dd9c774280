version: 1
defaults:
  counts_per_turn: 1048576
  homing: stop
  home_position: 0.7
  home_direction: 1
  home_speed: 0.2
  home_effort: 8 N m
motors:
  motor_4: {home_position: 0.71}
