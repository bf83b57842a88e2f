//! What the node publishes on `/diagnostics`.

use super::Planner;
use crate::fleet::vda5050::{Discard, Master};
use crate::fleet::{RobotStatus, Status};
use crate::ros::convert;
use r2r::diagnostic_msgs::msg::{DiagnosticArray, DiagnosticStatus};

/// How one part is.
struct Finding {
    part: String,
    /// Without this, trouble is only a warning.
    is_error: bool,
    trouble: Option<String>,
    values: Vec<(&'static str, String)>,
}

impl Finding {
    fn into_message(self, node: &str) -> DiagnosticStatus {
        let level = match (self.is_error, &self.trouble) {
            (true, _) => DiagnosticStatus::ERROR as u8,
            (false, Some(_)) => DiagnosticStatus::WARN as u8,
            (false, None) => DiagnosticStatus::OK as u8,
        };
        let message = self.trouble.unwrap_or("ok".into());
        convert::diagnostic(level, format!("{node}: {}", self.part), message, self.values)
    }
}

impl Planner {
    pub(super) fn diagnostics(&self, status: &Status) -> DiagnosticArray {
        let mut findings = vec![self.map_finding(), planning_finding(status)];
        findings.extend(self.vehicles.as_ref().map(|vehicles| broker_finding(&vehicles.master)));
        findings.extend(status.robots.iter().map(|robot| self.robot_finding(robot)));
        let node = self.shell.node.name().unwrap_or_default();
        let status = findings.into_iter().map(|finding| finding.into_message(&node)).collect();
        DiagnosticArray { header: self.header(), status }
    }

    fn map_finding(&self) -> Finding {
        let values = self.maps.floor.as_ref().map_or(Vec::new(), |floor| {
            let frame = floor.source.frame;
            vec![
                ("pixels", format!("{} x {}", frame.width, frame.height)),
                ("resolution", frame.resolution.to_string()),
                ("frame", self.maps.frame.clone()),
                ("roadmap vertices", floor.roadmap.places.len().to_string()),
                ("maps received", self.maps.received.to_string()),
            ]
        });
        Finding {
            part: "map".into(),
            is_error: self.maps.floor.is_none(),
            trouble: self.map_trouble(),
            values,
        }
    }

    fn robot_finding(&self, robot: &RobotStatus) -> Finding {
        let topics = &self.robots[robot.index];
        let trouble = if !topics.poses.trouble.is_empty() && !self.is_vehicle(robot.index) {
            Some(topics.poses.trouble.clone())
        } else if robot.activity.needs_attention() {
            Some(robot.description.clone())
        } else {
            topics.battery_trouble.clone()
        };
        let mut values = vec![("pose age", robot.pose_age.map_or("never".into(), |age| format!("{age:.2}")))];
        if let Some(level) = robot.battery {
            values.push(("battery", format!("{level:.2}")));
        }
        Finding { part: format!("robot {}", robot.name), is_error: robot.pose.is_none(), trouble, values }
    }
}

fn planning_finding(status: &Status) -> Finding {
    let message = Some(status.message.clone()).filter(|message| !message.is_empty());
    Finding {
        part: "planning".into(),
        is_error: status.save_failure.is_some(),
        trouble: status.save_failure.clone().or(message),
        values: vec![
            ("mission", format!("{:?}", status.state).to_lowercase()),
            ("planning time", format!("{:.4}", status.planning_time)),
            ("replans", status.history.replans.to_string()),
            ("last replan", status.history.replan_reason.clone()),
            ("waiting requests", status.waiting_orders.to_string()),
        ],
    }
}

fn broker_finding(master: &Master) -> Finding {
    let trouble = master.broker_trouble().cloned();
    let values = Discard::WORDS.into_iter().zip(master.discards.map(|count| count.to_string())).collect();
    Finding { part: "broker".into(), is_error: trouble.is_some(), trouble, values }
}
