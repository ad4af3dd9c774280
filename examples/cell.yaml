# A cell for the R4: it carries a part over a divider on a table.
version: 1
margin: 2mm
obstacles:
  table: {plane: [0, 0, 1], xyz: [0, 0, -0.62]}
  divider: {box: [0.01, 0.3, 0.07], xyz: [0, 0, -0.585]}
  post: {cylinder: [0.02, 0.2], xyz: [0.3, 0.3, -0.52]}
held:
  part: {box: [0.04, 0.04, 0.02], xyz: [0, 0, -0.015]}
