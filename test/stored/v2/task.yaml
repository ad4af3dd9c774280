version: 2
start: [-0.15, 0, -0.5]
moves:
  - output: gripper
    value: on
    lead: 10 ms
  - payload: 200 g
  - line: [-0.15, 0, -0.47]
    zone: 15 mm
  - arch: [0.15, 0.05, -0.5]
    switches:
      - {output: gripper, value: 0, distance: 2 mm, lead: 0.01}
  - payload: 0
  - wait: 0.02
    switches:
      - {output: lamp, value: 0.5, time: 5 ms, from_start: true}
