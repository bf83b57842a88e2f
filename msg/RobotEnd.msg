# Where a robot must finish, such as its dock.
string robot
geometry_msgs/Point position  # z is ignored
bool has_yaw                  # false: any heading will do
float64 yaw
