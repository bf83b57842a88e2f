# The zones and the batteries, and the places that the site's file names.
std_msgs/Header header
ZoneStatus[] zones
BatteryStatus[] batteries
Goal[] places  # only name, position, has_yaw and yaw are used
