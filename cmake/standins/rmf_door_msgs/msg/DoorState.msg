# The fields of Open-RMF's message, which must match on the wire.
builtin_interfaces/Time door_time
string door_name
DoorMode current_mode
