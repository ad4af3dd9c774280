# A task for the R4.
version: 1
start: [-0.15, 0, -0.5]
defaults: {profile: smooth, effort_scale: 0.85}
moves:
  - arch: [0.15, 0.05, -0.5]
    height: 0.04
  - wait: 0.02
  - line: [0, 0, -0.48]
    duration: 0.08
  - waypoints: square.csv
    blend: 0.03
  - pick_and_place: {center: [0, 0, -0.5]}
