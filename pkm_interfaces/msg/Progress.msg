# Between the planner and the controller only.
uint64 serial           # rises with every message
float64 stamp           # the node's clock, s
float64 time            # the drive's clock at that instant, s
uint64 permit
float64 speed           # the share of full speed that moves may use
float64 payload         # kg
float64 lead            # how far ahead a running move can be changed, s; infinite if it cannot
uint64 move             # the newest move's number
bool moving             # whether that goes on
Status status           # why it ended early
float64 peak_error      # m
float64[] coordinates   # the pose, then the rails, where the robot is
float64[] joints        # where the motors rest, or will
