//! The mission's status and the node's diagnostics, as messages.

use super::Planner;
use crate::fleet::{Activity, GoalState, MissionState, Status};
use crate::ros::convert;
use r2r::diagnostic_msgs::msg::{DiagnosticArray, DiagnosticStatus, KeyValue};
use r2r::sa_recbs::msg::{GoalStatus, MissionStatus, RobotStatus};
use r2r::std_msgs::msg::Header;

pub fn mission_status(header: Header, status: &Status) -> MissionStatus {
    let robots = status.robots.iter().map(|robot| RobotStatus {
        name: robot.name.clone(),
        state: match robot.activity {
            Activity::Idle => RobotStatus::IDLE as u8,
            Activity::Driving => RobotStatus::DRIVING as u8,
            Activity::Waiting => RobotStatus::WAITING as u8,
            Activity::Serving => RobotStatus::SERVING as u8,
            Activity::Stalled => RobotStatus::STALLED as u8,
            Activity::Silent => RobotStatus::SILENT as u8,
            Activity::Failed => RobotStatus::FAILED as u8,
            Activity::Halting => RobotStatus::HALTING as u8,
        },
        driven: robot.driven,
        cleared: robot.cleared,
        length: robot.length,
        next_goal: robot.next_goal.clone().unwrap_or_default(),
        waiting_for: robot.waits_for.clone().unwrap_or_default(),
    });
    let goals = status.goals.iter().map(|goal| GoalStatus {
        name: goal.name.clone(),
        state: match goal.state {
            GoalState::Assigned => GoalStatus::ASSIGNED as u8,
            GoalState::Serving => GoalStatus::SERVING as u8,
            GoalState::Served => GoalStatus::SERVED as u8,
            GoalState::Blocked => GoalStatus::BLOCKED as u8,
        },
        position: convert::point(goal.at),
        robot: goal.robot.clone(),
        reason: goal.reason.clone(),
    });
    MissionStatus {
        header,
        state: match status.state {
            MissionState::Idle => MissionStatus::IDLE as u8,
            MissionState::Running => MissionStatus::RUNNING as u8,
            MissionState::Blocked => MissionStatus::BLOCKED as u8,
            MissionState::Completed => MissionStatus::COMPLETED as u8,
            MissionState::Stopped => MissionStatus::STOPPED as u8,
            MissionState::Paused => MissionStatus::PAUSED as u8,
        },
        message: status.message.clone(),
        plan_id: status.plan_id,
        replans: status.replans,
        replan_reason: status.replan_reason.clone(),
        robots: robots.collect(),
        goals: goals.collect(),
    }
}

impl Planner {
    pub(super) fn diagnostics(&self, status: &Status) -> DiagnosticArray {
        let node = self.shell.node.name().unwrap_or_default();
        let entry = |name: &str, is_error: bool, trouble: Option<String>, values: Vec<(&str, String)>| {
            DiagnosticStatus {
                level: match (is_error, &trouble) {
                    (true, _) => DiagnosticStatus::ERROR as u8,
                    (false, Some(_)) => DiagnosticStatus::WARN as u8,
                    (false, None) => DiagnosticStatus::OK as u8,
                },
                name: format!("{node}: {name}"),
                message: trouble.unwrap_or("ok".into()),
                hardware_id: "sa_recbs".into(),
                values: values.into_iter().map(|(key, value)| KeyValue { key: key.into(), value }).collect(),
            }
        };
        let map = self.maps.floor.iter().flat_map(|floor| {
            let frame = floor.source.frame;
            [
                ("pixels", format!("{} x {}", frame.width, frame.height)),
                ("resolution", frame.resolution.to_string()),
                ("frame", self.maps.frame.clone()),
                ("roadmap vertices", floor.roadmap.places.len().to_string()),
                ("maps received", self.maps.received.to_string()),
            ]
        });
        let planning = vec![
            ("mission", format!("{:?}", status.state).to_lowercase()),
            ("planning time", format!("{:.4}", self.desk.last_planning_time)),
            ("replans", status.replans.to_string()),
            ("last replan", status.replan_reason.clone()),
            ("waiting requests", self.desk.waiting().to_string()),
        ];
        let trouble =
            self.save_failure.clone().or(Some(status.message.clone()).filter(|message| !message.is_empty()));
        let mut entries = vec![
            entry("map", self.maps.floor.is_none(), self.maps.trouble(), map.collect()),
            entry("planning", self.save_failure.is_some(), trouble, planning),
        ];
        for (robot, link) in status
            .robots
            .iter()
            .filter_map(|robot| Some((robot, self.robots.iter().find(|link| link.name == robot.name)?)))
        {
            let is_out = matches!(robot.activity, Activity::Stalled | Activity::Silent | Activity::Failed);
            let trouble = Some(link.poses.trouble.clone())
                .filter(|trouble| !trouble.is_empty())
                .or(is_out.then(|| format!("{:?}", robot.activity).to_lowercase()));
            let age = robot.pose_age.map_or("never".into(), |age| format!("{age:.2}"));
            entries.push(entry(
                &format!("robot {}", robot.name),
                robot.pose.is_none(),
                trouble,
                vec![("pose age", age)],
            ));
        }
        DiagnosticArray { header: self.header(), status: entries }
    }
}
