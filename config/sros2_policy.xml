<?xml version="1.0" encoding="UTF-8"?>
<!-- Least privilege for the planner, one robot's adapter and an operator, as nav2_fleet.launch.py starts them.
     Repeat each robot1 line, and the robot1 enclave, for every robot. -->
<policy version="0.2.0">
  <enclaves>
    <enclave path="/planner">
      <profiles>
        <profile ns="/" node="planner">
          <topics subscribe="ALLOW">
            <topic>/clock</topic>
            <topic>clicked_point</topic>
            <topic>goal_pose</topic>
            <topic>robot1/drive_status</topic>
            <topic>robot1/map</topic>
            <topic>robot1/tf</topic>
            <topic>robot1/tf_static</topic>
          </topics>
          <topics publish="ALLOW">
            <topic>/diagnostics</topic>
            <topic>mission_status</topic>
            <topic>plan_markers</topic>
            <topic>robot1/cleared_path</topic>
            <topic>robot1/timed_path</topic>
          </topics>
          <services reply="ALLOW">
            <service>last_problem</service>
            <service>plan_paths</service>
            <service>resume</service>
            <service>stop</service>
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
          </topics>
          <topics publish="ALLOW">
            <topic>drive_status</topic>
          </topics>
          <actions call="ALLOW">
            <action>follow_path</action>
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
            <topic>mission_status</topic>
          </topics>
          <services request="ALLOW">
            <service>last_problem</service>
            <service>plan_paths</service>
            <service>resume</service>
            <service>stop</service>
          </services>
        </profile>
      </profiles>
    </enclave>
  </enclaves>
</policy>
