# Every parameter of fleet_sim, with its default. Times are simulated seconds since the first robot moved.
/**:
  ros__parameters:
    # A problem file with a metric map. It gives the map, the robots, their limits, the chargers and the doors.
    problem: ""
    # Simulated seconds in a real one. The node publishes /clock, so run the planner with use_sim_time.
    speed_up: 1.0
    # The share of time that each robot stands stalled, in spells of 1 to 10 s.
    delays: 0.0
    # The standard deviation of a published position, in metres.
    pose_noise: 0.005
    seed: 0
    # An obstacle that appears in the map: time, x, y and radius. A radius of 0: none.
    block: [0.0, 0.0, 0.0, 0.0]
    # A robot that breaks down, and when. Empty: none.
    broken_robot: ""
    breakdown_time: 0.0
    use_sim_time: false
