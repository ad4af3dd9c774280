string name
float64 value
float64 time            # when it switched, on the drive's clock, s
