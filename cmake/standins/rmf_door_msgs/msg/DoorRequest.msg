# The fields of Open-RMF's message, which must match on the wire.
builtin_interfaces/Time request_time
string requester_id
string door_name
DoorMode requested_mode
