# The outcome of a request. Unless the code is OK, the other fields of the answer mean nothing.
uint8 OK=0
uint8 INVALID=1        # a wrong length, NaN, an unknown frame or name
uint8 UNREACHABLE=2
uint8 SINGULAR=3
uint8 LIMIT=4          # a position, speed or effort limit
uint8 NOT_CONVERGED=5
uint8 UNSUPPORTED=6    # the description lacks what this needs
uint8 BUSY=7           # another move is running
uint8 CANCELED=8
uint8 NOT_READY=9      # disabled, faulted, or no controller
uint8 FAULT=10         # the move was stopped by a fault
uint8 INTERNAL=11      # a defect in the node, which goes on serving

uint8 code
string message
