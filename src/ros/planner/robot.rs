//! The topics of one robot.

use super::poses::{PoseConfig, PoseInput};
use crate::fleet::{Report, Stretch};
use crate::model::{Point, Result};
use crate::ros::convert;
use crate::ros::shell::{Inbox, LATCHED, Outbox, RELIABLE, Shell};
use r2r::nav_msgs::msg::Path;
use r2r::sa_recbs::msg::DriveStatus;
use r2r::std_msgs::msg::Header;

/// A cleared path is repeated this often, in real seconds. That tells an adapter that the planner is alive.
const HEARTBEAT: f64 = 0.5;

pub struct RobotLink {
    pub name: String,
    pub poses: PoseInput,
    pub timed_path: Outbox<Path>,
    reports: Inbox<DriveStatus>,
    cleared_path: Outbox<Path>,
    /// The end and the yaw of the last stretch sent, and when.
    sent: (Option<Point>, Option<f64>, f64),
}

impl RobotLink {
    pub fn new(shell: &mut Shell, config: &PoseConfig, name: &str) -> Result<Self> {
        Ok(Self {
            name: name.into(),
            poses: PoseInput::new(shell, config, name)?,
            timed_path: shell.advertise(&format!("{name}/timed_path"), LATCHED)?,
            reports: shell.subscribe(&format!("{name}/drive_status"), RELIABLE.keep_last(5))?,
            cleared_path: shell.advertise(&format!("{name}/cleared_path"), LATCHED)?,
            sent: (None, None, f64::NEG_INFINITY),
        })
    }

    pub fn report(&mut self) -> Option<Report> {
        self.reports.next().map(|status| match status.state {
            state if state == DriveStatus::DRIVING as u8 => Report::Driving,
            state if state == DriveStatus::ARRIVED as u8 => {
                Report::Arrived(Point::new(status.target.x, status.target.y))
            }
            state if state == DriveStatus::FAILED as u8 => {
                Report::Failed(status.message.chars().take(200).collect())
            }
            _ => Report::Idle,
        })
    }

    /// Publishes the stretch if it ends differently from the last one, or if the heartbeat is due.
    pub fn clear(&mut self, stretch: &Stretch, header: &Header, uptime: f64) {
        let end = stretch.points.last().copied();
        if (end, stretch.yaw) != (self.sent.0, self.sent.1) || uptime - self.sent.2 >= HEARTBEAT {
            self.cleared_path.send(&convert::stretch_path(header.clone(), stretch));
            self.sent = (end, stretch.yaw, uptime);
        }
    }
}
