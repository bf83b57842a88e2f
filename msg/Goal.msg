# A place that one robot must visit, once.
string name                   # unique in the mission; empty: g0, g1, ...
geometry_msgs/Point position  # z is ignored
string[] robots               # who may serve it; empty: anyone
float64 dwell                 # how long the service takes, in seconds
bool has_yaw                  # false: any heading will do
float64 yaw
string after                  # a goal that the same robot must serve earlier; empty: none
