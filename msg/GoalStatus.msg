uint8 ASSIGNED=0  # on a robot's route
uint8 SERVING=1   # the robot is there and the dwell runs
uint8 SERVED=2
uint8 BLOCKED=3   # open, but in no plan for now; see reason

string name
uint8 state
geometry_msgs/Point position
string robot   # who serves or served it; empty while blocked
string reason  # why it is blocked
