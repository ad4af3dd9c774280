# Between the planner and the controller only. A motion, with each array one row after another.
float64[] time          # from its start, s
float64[] coordinates   # the pose, then the rails
float64[] position      # of the motors
float64[] velocity
float64[] effort        # may be empty
