<?xml version="1.0" encoding="UTF-8"?>
<!-- Least privilege for the planner, one robot's adapter and an operator, as docs/security.md starts them.
     Repeat each robot1 line, and the robot1 enclave, for every robot. -->
<policy version="0.2.0">
  <enclaves>
    <enclave path="/planner">
      <profiles>
        <profile ns="/" node="planner">
          <topics subscribe="ALLOW">
            <topic>/clock</topic>
            <topic>clicked_point</topic>
            <topic>door_states</topic>
            <topic>goal_pose</topic>
            <topic>robot1/amcl_pose</topic>
            <topic>robot1/battery_state</topic>
            <topic>robot1/dock_status</topic>
            <topic>robot1/drive_status</topic>
            <topic>robot1/link_status</topic>
            <topic>robot1/local_costmap/costmap</topic>
            <topic>robot1/local_costmap/costmap_updates</topic>
            <topic>robot1/map</topic>
            <topic>robot1/map_updates</topic>
            <topic>robot1/tf</topic>
            <topic>robot1/tf_static</topic>
          </topics>
          <topics publish="ALLOW">
            <topic>/diagnostics</topic>
            <topic>/rosout</topic>
            <topic>adapter_door_requests</topic>
            <topic>fleet_status</topic>
            <topic>job_status</topic>
            <topic>mission_status</topic>
            <topic>plan_markers</topic>
            <topic>site_status</topic>
            <topic>robot1/cleared_path</topic>
            <topic>robot1/dock_command</topic>
            <topic>robot1/speed_limit</topic>
            <topic>robot1/timed_path</topic>
          </topics>
          <services reply="ALLOW">
            <service>cancel_job</service>
            <service>close_zone</service>
            <service>confirm_job</service>
            <service>last_problem</service>
            <service>open_zone</service>
            <service>pause</service>
            <service>pause_robot</service>
            <service>plan_paths</service>
            <service>release_robot</service>
            <service>resume</service>
            <service>resume_robot</service>
            <service>stop</service>
            <service>submit_jobs</service>
            <service>submit_jobs_with_actions</service>
            <service>~/*</service>
          </services>
        </profile>
      </profiles>
    </enclave>
    <enclave path="/robot1/nav2_adapter">
      <profiles>
        <profile ns="/robot1" node="nav2_adapter">
          <topics subscribe="ALLOW">
            <topic>cleared_path</topic>
            <topic>dock_command</topic>
          </topics>
          <topics publish="ALLOW">
            <topic>/rosout</topic>
            <topic>dock_status</topic>
            <topic>drive_status</topic>
            <topic>link_status</topic>
          </topics>
          <services request="ALLOW">
            <service>controller_server/get_parameters</service>
            <service>local_costmap/local_costmap/get_parameters</service>
          </services>
          <actions call="ALLOW">
            <action>dock_robot</action>
            <action>follow_path</action>
            <action>undock_robot</action>
          </actions>
          <services reply="ALLOW">
            <service>~/*</service>
          </services>
        </profile>
      </profiles>
    </enclave>
    <enclave path="/mission">
      <profiles>
        <profile ns="/" node="mission">
          <topics subscribe="ALLOW">
            <topic>fleet_status</topic>
            <topic>job_status</topic>
            <topic>mission_status</topic>
            <topic>site_status</topic>
            <!-- For `mission check`. -->
            <topic>robot1/*</topic>
          </topics>
          <topics publish="ALLOW">
            <topic>/rosout</topic>
          </topics>
          <services request="ALLOW">
            <service>*/get_parameters</service>
            <service>robot1/controller_server/get_state</service>
            <service>cancel_job</service>
            <service>close_zone</service>
            <service>confirm_job</service>
            <service>last_problem</service>
            <service>open_zone</service>
            <service>pause</service>
            <service>pause_robot</service>
            <service>plan_paths</service>
            <service>release_robot</service>
            <service>resume</service>
            <service>resume_robot</service>
            <service>stop</service>
            <service>submit_jobs</service>
            <service>submit_jobs_with_actions</service>
          </services>
        </profile>
      </profiles>
    </enclave>
  </enclaves>
</policy>
