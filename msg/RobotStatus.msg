uint8 IDLE=0     # nothing left to do
uint8 DRIVING=1
uint8 WAITING=2  # for the robot in waiting_for, or for a plan
uint8 SERVING=3
uint8 STALLED=4  # cleared to drive, but does not
uint8 SILENT=5   # its pose does not arrive
uint8 FAILED=6   # its adapter reported a failure
uint8 HALTING=7  # its clearance was withdrawn; it rejoins once it stands still

string name
uint8 state
float64 driven       # metres along its path in the current plan
float64 cleared      # how far along that path it may drive
float64 length       # of that path
string next_goal     # empty: none
string waiting_for   # the robot that limits its clearance; empty: none
