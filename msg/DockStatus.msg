# The docking server has stopped driving the robot. It answers each repeat of a DockCommand that is over.
builtin_interfaces/Time heard  # the stamp of that command
bool success
string message
