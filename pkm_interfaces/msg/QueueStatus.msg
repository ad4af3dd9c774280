string state            # idle, running, paused or failed
string message          # why it failed
uint64[] ids            # of the steps that have not ended, the oldest first
float64 override        # the share of the planned speed
