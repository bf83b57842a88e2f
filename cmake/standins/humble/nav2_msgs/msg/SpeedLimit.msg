# The fields of Nav2's message, which must match on the wire.
std_msgs/Header header
bool percentage
float64 speed_limit
