version: 1
margin: 2mm
obstacles:
  table: {plane: [0, 0, 2], xyz: [0, 0, -0.7]}
  wall: {box: [0.01, 0.3, 0.1], xyz: [0.3, 0, -0.65], rpy: [0, 0, 90deg]}
  post: {cylinder: [20mm, 0.2], xyz: [0.3, 0.3, -0.6]}
  lamp: {sphere: 0.05, xyz: [-0.3, 0, -0.6]}
  ramp: {mesh: ramp.obj, scale: 0.001, xyz: [0, -0.3, -0.7]}
held:
  part: {box: [0.04, 0.04, 0.02], xyz: [0, 0, -0.015]}
