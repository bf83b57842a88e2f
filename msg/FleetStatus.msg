# The mission's status, and who holds which floor.
MissionStatus mission
uint64 first_plan_id  # of the request that last replaced the mission
Claim[] claims        # also of robots that were taken off the list
Obstacle[] obstacles
