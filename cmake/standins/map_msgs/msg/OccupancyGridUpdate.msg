# A rectangle of new values for a grid. The fields must match the real message on the wire.
std_msgs/Header header
int32 x
int32 y
uint32 width
uint32 height
int8[] data
