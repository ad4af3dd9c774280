# One message of a stream. Give one of the four arrays of numbers; with none, the robot stops.
float64[] velocity      # along the robot's axes; the rails' may follow
float64[] target        # a pose; rails may follow it
string[] motors         # the motors that the next two refer to
float64[] motor_velocity
float64[] motor_position
