version: 1
links:
  platform: {xyz: [0, 0, 0.3], mass: 2, inertia: [0.005, 0.005, 0.01]}
loops:
  - type: spherical
    parent: {link: rod_1, xyz: [0, 0, 0.3]}
    child: {link: platform, xyz: [0.070711, -0.070711, 0]}
  - type: spherical
    parent: {link: rod_2, xyz: [0, 0, 0.3]}
    child: {link: platform, xyz: [0.070711, 0.070711, 0]}
  - type: spherical
    parent: {link: rod_3, xyz: [0, 0, 0.3]}
    child: {link: platform, xyz: [0.025882, 0.096593, 0]}
  - type: spherical
    parent: {link: rod_4, xyz: [0, 0, 0.3]}
    child: {link: platform, xyz: [-0.096593, 0.025882, 0]}
  - type: spherical
    parent: {link: rod_5, xyz: [0, 0, 0.3]}
    child: {link: platform, xyz: [-0.096593, -0.025882, 0]}
  - type: spherical
    parent: {link: rod_6, xyz: [0, 0, 0.3]}
    child: {link: platform, xyz: [0.025882, -0.096593, 0]}
motors: [leg_1, leg_2, leg_3, leg_4, leg_5, leg_6]
tool: platform
