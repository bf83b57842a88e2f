# The zones and the batteries, and the places that the site's file names.
std_msgs/Header header
ZoneStatus[] zones
BatteryStatus[] batteries
string[] failed_chargers  # they are not used for now; `resume` has them tried again
Goal[] places  # only name, position, has_yaw and yaw are used
