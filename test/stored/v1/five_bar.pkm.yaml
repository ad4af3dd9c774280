version: 1
loops:
  - name: wrist
    type: revolute
    parent: {link: left_rod, xyz: [0.3, 0, 0], axis: [0, 0, 1]}
    child: {link: right_rod, xyz: [0.3, 0, 0], axis: [0, 0, 1]}
motors:
  left_shoulder: {effort: 10, velocity: 20}
  right_shoulder: {effort: 10, velocity: 20}
tool: {link: left_rod, xyz: [0.3, 0, 0]}
axes: [x, y]
home: [0, 0.3]
# Roughly where the joints are, which chooses the mode with both elbows out.
assembly: {left_shoulder: 2.3, left_elbow: -1.7, right_shoulder: 0.8, right_elbow: 1.7}
