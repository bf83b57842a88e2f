# Every parameter of the planner, with its default. Distances are in metres and times in seconds.
# Those marked (live) can be changed while the node runs; the others need a restart.
/**:
  ros__parameters:
    # ---- The fleet ----
    # (live) The robots' names, which are also the namespaces of their topics. A robot that is taken off the
    # list is halted, and keeps its claim; see docs/safety.md.
    robots: [robot1, robot2]
    # Of the smallest circle round a robot's centre of rotation that holds all of it. A larger footprint in a
    # robot's costmap counts instead.
    robot_radius: 0.22
    # Added to the radius, for the controller's tracking error and for localisation. No plan comes nearer. With
    # config/nav2_controller.yaml a robot strays less than this; add localisation_error.
    safety_margin: 0.08
    # How far a robot may be from its pose. A pose's covariance adds what it shows beyond this, up to 0.1.
    localisation_error: 0.0
    # Takes the place of safety_margin wherever there is room. A narrower passage is driven along its middle.
    # 0: paths are as short as safety_margin allows.
    preferred_margin: 0.3
    # For the times. If a robot's controller tells its own speed, that counts instead.
    max_speed: 0.5
    # In radians a second.
    max_turn_rate: 1.0
    # How near a robot must come to a goal. A controller's own tolerance counts instead, if that is larger.
    goal_tolerance: 0.05

    # (live) A robot's own values stand under its name, also before it joins: robot_radius, max_speed,
    # max_turn_rate, capacity, and battery with its level, range, charge_time and reserve. For example:
    #   tug: {robot_radius: 0.45, capacity: 4, battery: {range: 2000, charge_time: 1800}}

    # ---- The site ----
    # A problem file, of which the planner takes places, chargers, docks, parking, zones and speed_mask, and what
    # it says of single robots where no parameter does. See docs/sites.md. Empty: none.
    site_file: ""
    # sensor_msgs/BatteryState, for each robot that has a battery. Empty: levels are reckoned.
    battery_topic: "{robot}/battery_state"
    # Where a controller gets its limit, if the site has any. Empty: nowhere.
    speed_limit_topic: "{robot}/speed_limit"
    # The nav2_msgs/CostmapFilterInfo of Nav2's speed filter, which names its mask's topic. Empty: none.
    speed_filter_info_topic: ""
    # Open-RMF's topics. Without its door supervisor, send the requests to door_requests.
    door_state_topic: door_states
    door_request_topic: adapter_door_requests

    # ---- The console and the HTTP API; see docs/http.md ----
    # ADDRESS:PORT, such as 127.0.0.1:8080. Any but a loopback address needs a token. Empty: no server.
    http: ""
    # The files that hold the token that commands, and one that may only watch. Empty: the environment's
    # SA_RECBS_TOKEN and SA_RECBS_WATCH_TOKEN, if they are set.
    http_token_file: ""
    http_watch_token_file: ""
    # Names under which clients reach the server, as through a proxy, with commas between them.
    http_hosts: ""

    # ---- VDA 5050 vehicles; see docs/vda5050.md ----
    # Their broker, as mqtt://HOST:PORT or mqtts://HOST:PORT. With it, each robot of site_file that has `vda5050`
    # joins the fleet, beside those of `robots`. Empty: none.
    mqtt: ""
    # Empty: the environment's SA_RECBS_MQTT_USER and SA_RECBS_MQTT_PASSWORD, if they are set.
    mqtt_user: ""
    mqtt_password_file: ""
    # The authority of the broker's certificate, as PEM. Empty: the system's.
    mqtt_ca_file: ""

    # ---- The map ----
    map_topic: map
    # A second OccupancyGrid, such as Nav2's keep-out mask, whose lethal pixels are walls. Empty: none.
    keepout_topic: ""
    unknown_is_free: false
    # From this value up, a pixel is a wall for the robot's whole body. Lower it to 65 for a SLAM map with shades.
    lethal_cost: 100
    # From this value up to lethal_cost, a pixel only keeps the robot's centre out, because a costmap has
    # inflated it already. Lower it to keep out of a costmap's high costs too.
    inscribed_cost: 99
    # Each robot's local costmap, from which the planner learns what blocks it. Empty: none.
    costmap_topic: "{robot}/local_costmap/costmap"

    # ---- Poses ----
    # pose_with_covariance, pose, odometry or tf. With Nav2, tf shows progress best.
    pose_source: pose_with_covariance
    # {robot} stands for each robot's name. With tf, it gives only the covariance.
    pose_topic: "{robot}/amcl_pose"
    # Where transforms come from, also for poses and goals in other frames: /tf for one shared tree, or
    # "{robot}/tf" for one a robot, as in Nav2's multi-robot launch files. _static is added for static ones.
    tf_topic: /tf
    # A robot's frame. Empty: "{robot}/base_link" in a shared tree, base_link in a robot's own.
    base_frame: ""
    # How far a robot can move along each axis without a new pose.
    # Below zero: 0.25 for pose_with_covariance, as with AMCL, and 0 for the other sources.
    pose_lag: -1.0

    # ---- Planning: the defaults for requests that do not choose ----
    # auto, or paper for the method as published.
    solver: auto
    # flowtime, makespan or leadtime.
    objective: flowtime
    # fast, normal or max.
    effort: normal
    # For one plan. A request may ask for up to 60.
    time_limit: 5.0
    # 0: one a core.
    threads: 0

    # ---- Jobs ----
    # What a robot carries at most, in the unit of the jobs' loads.
    capacity: 1.0
    # While jobs are open, this takes the place of objective, and the solver is auto.
    job_objective: leadtime
    # A job that has waited this long counts double after each further such time, so that none waits for ever.
    job_patience: 600.0

    # ---- Supervision ----
    # How many seconds of driving at max_speed a robot is cleared ahead. At most 2 where another waits for it.
    clearance_horizon: 5.0
    # A robot this far from its cleared path is halted, and planned for from where it stands. It is at least
    # 0.2 more than the controller's tolerance.
    stray_distance: 0.25
    # A robot that may drive but makes no headway for this long, and the time of a half turn, has stalled.
    stall_timeout: 20.0
    # How long a robot waits for something in its way to go, before it backs away and goes round.
    obstacle_patience: 6.0
    # How long an obstacle that no robot sees again is remembered.
    obstacle_memory: 300.0
    # A robot that may drive but is not heard of for this long is silent.
    pose_timeout: 2.0
    # The pause between attempts to plan while something is blocked.
    retry_period: 2.0
    # Appended goals queue behind a goal that has waited this long.
    goal_patience: 60.0
    # Where the open goals and jobs are kept, so that a restarted planner still has them. Empty: nowhere.
    state_file: ""

    # ---- RViz ----
    # (live) Goals from Publish Point (clicked_point) and 2D Goal Pose (goal_pose) join the mission.
    accept_clicked_goals: false
    # (live) Adds the roadmap to plan_markers.
    show_roadmap: false
    # (live) The height of a text in plan_markers, up to 100; lines and dots go by it. Lower it to zoom in on a
    # large map. 0: readable while the whole map is in view.
    marker_text_size: 0.0

    # Follow /clock instead of the system's clock.
    use_sim_time: false
