Conveyor[<=1] conveyor  # none while no belt is served
float64 speed           # m/s
float64[] parts         # x, y and z of each part on the belt, in the base frame, m
bool holding            # whether a part is at the tool
uint64 picked
uint64 skipped
float64 picks_per_minute  # over the last ten picks
