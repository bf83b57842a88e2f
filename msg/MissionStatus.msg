uint8 IDLE=0       # no mission yet
uint8 RUNNING=1
uint8 BLOCKED=2    # work is left that no robot can do now; the planner keeps trying
uint8 COMPLETED=3
uint8 STOPPED=4    # ended by the stop service
uint8 PAUSED=5     # restored from state_file; waits for the resume service

std_msgs/Header header
uint8 state
string message        # why the mission is blocked or paused
uint64 plan_id        # of the plan in force; grows with every plan and replan
uint32 replans        # in this mission
string replan_reason  # the cause of the last one
RobotStatus[] robots
GoalStatus[] goals
