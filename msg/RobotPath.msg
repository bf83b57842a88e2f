# One robot's share of a plan.
string robot
nav_msgs/Path path       # each pose is stamped with when to be there
string[] goals           # in the order of service
float64[] service_times  # when each service begins, in seconds after path.header.stamp
float64 finish_time      # in seconds after path.header.stamp
