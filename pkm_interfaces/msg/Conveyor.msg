# A belt, and what to do with its parts.
float64[3] xyz          # of the belt's frame: on its surface, at the middle of its upstream end, m
float64[3] rpy          # its x is the way that the belt runs
float64 length          # parts are picked on this stretch only, m
float64 width           # m
float64 speed           # m/s; zero takes it from the belt topic
float64[] places        # where to put parts: poses, one after another, used in turn
float64 height          # of the arches, m
string output           # the gripper's, which is 1 while it holds; empty for none
float64 lead            # of that output, s
float64 grip_time       # how long the tool travels with the part before it lifts, s
float64 release_time    # how long it rests at the place, s
float64 mass            # of a part, kg
