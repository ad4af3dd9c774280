# One entry of the queue. Fields that its kind has no use for must be left empty.
string kind             # move (if empty), wait, output or payload
string label            # repeated in its reports

# A move, as in Move.action
float64[] target
float64[] via
float64 height
float64 blend
float64 duration        # also of a wait
float64 acceleration
string profile
string planner
string objective
bool avoid              # go round the scene's obstacles
float64 zone            # above zero: pass into the next move this near to the target, m

# More options of a move, as in a task file; zero or empty for the default
float64 effort_scale
float64 speed_scale
float64 max_effort_rate
float64 min_margin
string distribution
bool[<=1] preposition

Switch[] switches       # of a move, a wait or an output step
float64 mass            # of a payload step: the whole mass at the tool from now on, kg
