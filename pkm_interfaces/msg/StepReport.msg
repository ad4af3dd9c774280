uint64 id
string label
string state            # started, and then one of done, failed, cleared and skipped
Status status           # the cause, unless it is started or done
float64 start           # on the drive's clock, s; zero if it never started
float64 end             # zero until it is done
