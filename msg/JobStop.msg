geometry_msgs/Point position  # z is ignored
bool has_yaw                  # false: any heading will do
float64 yaw
float64 dwell                 # how long the service takes, in seconds; with confirm, the estimate
bool confirm                  # the robot waits there until confirm_job is called
