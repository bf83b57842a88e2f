# For tight sites: settings under which a robot's pose stays within the planner's default safety_margin, and AMCL errs
# less. Put them in place of the same keys in each robot's Nav2 parameters, and drop the rest of its FollowPath.
amcl:
  ros__parameters:
    # These trust the odometry ten times as much as Nav2's stock does. Wheels that slip need more.
    alpha1: 0.02
    alpha2: 0.02
    alpha3: 0.02
    alpha4: 0.02
    alpha5: 0.02
    max_beams: 180
    sigma_hit: 0.08
local_costmap:
  local_costmap:
    ros__parameters:
      # On Nav2's cells of 0.05 m, the collision check stops a robot that has 0.08 m to spare.
      resolution: 0.025
controller_server:
  ros__parameters:
    controller_frequency: 20.0
    progress_checker_plugins: [progress_checker]
    goal_checker_plugins: [goal_checker]
    controller_plugins: [FollowPath]
    progress_checker:
      # A robot that follows another, or turns on the spot, covers little ground. Nav2's 0.5 m in 10 s would fail it.
      plugin: nav2_controller::PoseProgressChecker
      required_movement_radius: 0.1
      required_movement_angle: 0.3
      movement_time_allowance: 15.0
    goal_checker:
      # At Nav2's 0.25 m a robot stops that short, and cuts the corner when it goes on.
      plugin: nav2_controller::SimpleGoalChecker
      xy_goal_tolerance: 0.04
      yaw_goal_tolerance: 0.2
      stateful: false
    FollowPath:
      plugin: nav2_regulated_pure_pursuit_controller::RegulatedPurePursuitController
      desired_linear_vel: 0.5
      # The lookahead decides how far corners are cut.
      lookahead_dist: 0.2
      use_velocity_scaled_lookahead_dist: false
      use_rotate_to_heading: true
      rotate_to_heading_min_angle: 0.4
      rotate_to_heading_angular_vel: 1.0
      max_angular_accel: 3.2
      approach_velocity_scaling_dist: 0.3
      min_approach_linear_velocity: 0.1
      regulated_linear_scaling_min_radius: 0.5
      regulated_linear_scaling_min_speed: 0.15
      allow_reversing: false
      # Pure Pursuit has its own. With it, a robot that localisation moves in its last turn only goes on turning.
      stateful: false
      # Keep this on: it stops the robot for people and for what the map does not show.
      use_collision_detection: true
