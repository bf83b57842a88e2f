# What a robot's adapter says of a cleared path, and of the controller behind it. It is sent ten times a second.
uint8 IDLE=0     # the controller is known to have no goal
uint8 DRIVING=1  # it has a goal, or may have one
uint8 ARRIVED=2  # it has stopped at target, and has no goal
uint8 FAILED=3   # it gave up, or does not answer; see message
uint8 BLOCKED=4  # it gave up because it could not get on; see message

std_msgs/Header header
builtin_interfaces/Time heard  # the stamp of the cleared path that this is about; zero: none has come
uint8 state
geometry_msgs/Point target
string message

# What the controller's parameters say. 0: not known.
float64 goal_tolerance
float64 yaw_tolerance
float64 radius  # of the circle round its footprint
float64 max_speed
