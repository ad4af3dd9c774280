# Between the planner and the controller only.
uint64 id
float64 time            # from the start of the samples that it comes with, s
string output           # empty for a change of payload
float64 value
