# Every parameter of nav2_adapter, with its default. Times are seconds on the system's clock.
/**:
  ros__parameters:
    # The robot's name, which is put before cleared_path, drive_status and the action. Leave it empty if the
    # node runs in the robot's namespace.
    robot: ""
    action: follow_path
    # The plugins of Nav2's controller server. Empty: its only one.
    controller_id: ""
    goal_checker_id: ""
    progress_checker_id: ""
    # The planner repeats each cleared path twice a second. After this long without one, the robot is stopped.
    planner_timeout: 2.0
    # The pause before a path that the controller gave up on is sent again.
    retry_period: 2.0
    use_sim_time: false
