# Nav2 for a robot of gazebo.launch.py. nav2_controller.yaml comes on top of this, then each robot's size, speeds and
# start, and last the launch's nav2_params_file.
amcl:
  ros__parameters:
    use_sim_time: true
    base_frame_id: base_link
    map_topic: /map
    set_initial_pose: true
    laser_max_range: 20.0
controller_server:
  ros__parameters:
    use_sim_time: true
    # The bridge takes a Twist.
    enable_stamped_cmd_vel: false
    failure_tolerance: 0.3
local_costmap:
  local_costmap:
    ros__parameters:
      use_sim_time: true
      # A large world takes long to load.
      initial_transform_timeout: 600.0
      global_frame: odom
      robot_base_frame: base_link
      rolling_window: true
      update_frequency: 5.0
      publish_frequency: 2.0
      plugins: [obstacle_layer, inflation_layer]
      obstacle_layer:
        plugin: nav2_costmap_2d::ObstacleLayer
        # Scans come in base_link, at a height of zero.
        min_obstacle_height: -1.0
        observation_sources: scan
        scan:
          data_type: LaserScan
          min_obstacle_height: -1.0
          max_obstacle_height: 2.0
          marking: true
          clearing: true
          inf_is_valid: true
      inflation_layer:
        plugin: nav2_costmap_2d::InflationLayer
        cost_scaling_factor: 3.0
