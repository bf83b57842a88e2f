# What a robot's adapter says of the last cleared path that it received.
uint8 IDLE=0     # nothing to drive
uint8 DRIVING=1
uint8 ARRIVED=2  # the controller stopped at target
uint8 FAILED=3   # the controller gave up; see message

std_msgs/Header header
uint8 state
geometry_msgs/Point target  # the end of that path
string message
