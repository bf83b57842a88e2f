# Something that has stopped a robot and is not on the map: a disc round each point.
geometry_msgs/Point[] points
float64 radius
string found_by
bool seen  # in a costmap; false: guessed from where the robot stopped
