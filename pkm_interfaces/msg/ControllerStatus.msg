string state                   # disabled, homing, holding, moving, braking or fault
string fault                   # the latched fault's name, or empty
string message                 # its cause
float64 speed                  # the share of full speed that moves may use
float64[] target               # the pose, then the rails, where the robot rests or will
sensor_msgs/JointState motors  # as measured; empty while there is no valid reading
float64 following_error        # m
float64 disagreement           # between redundant encoders, m
float64 internal_effort        # the largest effort that only strains the robot, N m or N
