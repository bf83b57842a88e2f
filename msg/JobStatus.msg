uint8 WAITING=0    # no robot has begun it
uint8 RUNNING=1
uint8 DONE=2
uint8 CANCELLED=3
uint8 BLOCKED=4    # open, but no robot can get on with it now; the planner keeps trying
uint8 FAILED=5     # its robot is gone, with the load

string name
uint8 state
string robot              # who has it, had it or is to get it; empty: nobody
uint32 stops
uint32 stops_served       # 0 once it is cancelled or has failed
bool on_board             # its load is on that robot
bool awaits_confirmation  # the robot waits for confirm_job
float64 release           # in seconds from the list's stamp; negative in the past
bool has_end
float64 end               # the same, for when it ended or is expected to
float64 lateness          # the seconds by which that is after it is due
string message            # why it waits or is blocked, or what becomes of its load
