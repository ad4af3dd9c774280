uint64 revision         # changes with every edit
Obstacle[] obstacles
float64 margin          # the distance that the links keep from obstacles, m
