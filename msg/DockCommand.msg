# What a robot's docking server is to do. It is repeated four times a second, with the same stamp, until it is answered.
uint8 HALT=0
uint8 DOCK=1
uint8 UNDOCK=2

std_msgs/Header header
uint8 command
string dock_type
geometry_msgs/Pose dock_pose
