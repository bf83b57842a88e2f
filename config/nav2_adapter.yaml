# Every parameter of nav2_adapter, with its default. Times are seconds on the system's clock.
/**:
  ros__parameters:
    # The robot's name, which is put before its topics, the action and Nav2's nodes. Leave it empty if this
    # node runs in the robot's namespace.
    robot: ""
    action: follow_path
    # Those of Nav2's docking server. They are used only on a site with docks.
    dock_action: dock_robot
    undock_action: undock_robot
    # The nodes whose parameters tell the robot's tolerance, speed and footprint.
    controller_node: controller_server
    costmap_node: local_costmap/local_costmap
    # The plugins of Nav2's controller server. Empty: its only one.
    controller_id: ""
    goal_checker_id: ""
    progress_checker_id: ""
    # The planner repeats each cleared path four times a second. After this long without one, the robot is stopped.
    planner_timeout: 2.0
    # The pause before a path that the controller gave up on is sent again.
    retry_period: 0.5
    # How long the controller has to accept a path. The request is repeated meanwhile.
    answer_timeout: 10.0
    use_sim_time: false
