# Ruiz's raster, coarsely, for a planar robot with his link data.
version: 1
start: [-0.1, -0.1, 0]
moves:
  - raster: {center: [0, 0, 0], width: 0.2, height: 0.2, spacing: 0.02}
    duration: 12
