# An output that switches during a step: by default at its end.
string output
float64 value
float64 distance        # that far before the end, along the path, m
float64 time            # or that long before it, s
bool from_start         # count the distance or the time from the start instead
float64 lead            # switch this much earlier, for a slow valve, s
