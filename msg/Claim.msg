# The floor that one robot may be on: a disc, and a band along a path. Both radii include the robot's own.
string robot
string reason  # what the robot does, and what an operator can do about it
geometry_msgs/Point position
float64 radius
geometry_msgs/Point[] path  # what it was cleared for and has not been seen to leave
float64 path_radius
