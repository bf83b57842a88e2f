//! The `nav2_adapter` node: topics and Nav2's `FollowPath` action round one robot's link.

use super::convert;
use super::nav2::controller::Controller;
use super::nav2::docking::Docker;
use super::nav2::settings::{self, Plugins, Remote};
use super::parameters::{Parameters, none_live};
use super::shell::{self, BEST_EFFORT, Every, Outbox, RELIABLE, Shell};
use crate::fleet::link::{Command, Link, Timeouts};
use crate::fleet::{Clearance, Drive, Profile, Report};
use crate::model::{Result, check_ros_name};
use futures_util::FutureExt;
use futures_util::future::LocalBoxFuture;
use r2r::nav_msgs::msg::Path;
use r2r::sa_recbs::msg::{DriveStatus, LinkStatus};
use std::process::ExitCode;
use std::rc::Rc;
use std::time::Duration;

/// In seconds: how often Nav2's parameters are read again.
const PROFILE_PERIOD: f64 = 15.0;
/// And how soon, while its controller server is not configured.
const EARLY_PROFILE_PERIOD: f64 = 2.0;
/// An action server that has not been found by then is worth a warning.
const SERVER_PATIENCE: f64 = 5.0;

/// Keeps up with what Nav2's parameters say of the robot.
struct Profiler {
    nodes: Rc<Nodes>,
    /// The readings that are under way.
    controller: Option<LocalBoxFuture<'static, Profile>>,
    radius: Option<LocalBoxFuture<'static, Option<f64>>>,
    readings: Every,
    profile: Profile,
}

/// Whose parameters are read.
struct Nodes {
    controller: Remote,
    costmap: Remote,
    plugins: Plugins,
}

/// Tells the planner what the link says.
struct Reporter {
    link_status: Outbox<LinkStatus>,
    drive_status: Outbox<DriveStatus>,
    last: Option<Report>,
    repeats: Every,
    /// The failure that was last logged.
    logged: Option<String>,
}

/// Runs the `nav2_adapter` node.
pub fn main() -> ExitCode {
    shell::run("nav2_adapter", run)
}

fn run(mut shell: Shell) -> Result<()> {
    let parameters =
        Parameters::declare(&mut shell, include_str!("../../config/nav2_adapter.yaml"), none_live)?;
    let robot = parameters.get("robot", |robot| match robot.text()? {
        none if none.is_empty() => Ok(none),
        name => check_ros_name(&name).map(|()| name + "/"),
    })?;
    let silence = parameters.number("planner_timeout", 0.6..=3600.0)?;
    let mut link = Link::new(Timeouts {
        silence,
        retry: parameters.number("retry_period", 0.05..=3600.0)?,
        answer: parameters.number("answer_timeout", 0.5..=3600.0)?,
    });
    let action = format!("{robot}{}", parameters.text("action")?);
    let mut ids = Vec::new();
    for key in ["controller_id", "goal_checker_id", "progress_checker_id"] {
        ids.push((key, parameters.text(key)?));
    }
    let mut controller = Controller::new(&mut shell, &action, &ids)?;
    let mut profiler = Profiler::new(&mut shell, &parameters, &robot)?;
    // Volatile, so that a path which was latched before this node started is never driven. Best effort, because the
    // planner's next repeat comes sooner than DDS repairs a loss.
    let mut paths = shell.subscribe::<Path>(&format!("{robot}cleared_path"), BEST_EFFORT)?;
    let mut reporter = Reporter::new(&mut shell, &robot)?;
    let dock_actions = [parameters.text("dock_action")?, parameters.text("undock_action")?]
        .map(|action| format!("{robot}{action}"));
    let mut docker = Docker::new(&mut shell, &robot, dock_actions, silence)?;
    let (mut frame, mut has_warned) = (String::new(), false);
    while shell.spin(Duration::from_millis(20)) {
        let now = shell.uptime();
        for path in paths.by_ref() {
            let serial = convert::nanoseconds(&path.header.stamp);
            link.receive(Clearance { serial, stretch: convert::path_stretch(&path), speed_limit: None }, now);
            frame = convert::frame_name(&path.header.frame_id).into();
        }
        while let Some((id, reply)) = controller.next_reply() {
            link.hear(id, reply, now);
        }
        if controller.is_found() {
            if let Some(command) = link.poll(now) {
                controller.send(command, &frame);
            }
        } else if now > SERVER_PATIENCE && !has_warned {
            has_warned = true;
            shell.warn(&format!(
                "waiting for the action {action:?}; check that Nav2's controller server runs"
            ));
        }
        reporter.send(&shell, link.report(), profiler.poll(now), &frame);
        docker.poll(&mut shell);
    }
    docker.halt();
    if !matches!(link.report().drive, Drive::Idle | Drive::Arrived(_)) {
        controller.send(Command::Cancel { id: 0 }, &frame);
    }
    shell.linger();
    Ok(())
}

impl Profiler {
    fn new(shell: &mut Shell, parameters: &Parameters, robot: &str) -> Result<Self> {
        let mut node = |key: &str| Remote::new(shell, &format!("{robot}{}", parameters.text(key)?));
        let plugins = Plugins {
            controller: parameters.text("controller_id")?,
            goal_checker: parameters.text("goal_checker_id")?,
        };
        let nodes =
            Rc::new(Nodes { controller: node("controller_node")?, costmap: node("costmap_node")?, plugins });
        Ok(Self {
            nodes,
            controller: None,
            radius: None,
            readings: Every::new(PROFILE_PERIOD),
            profile: Profile::default(),
        })
    }

    fn poll(&mut self, now: f64) -> Profile {
        if self.readings.is_due(now) {
            let nodes = self.nodes.clone();
            self.controller = Some(
                async move { settings::read_controller(&nodes.controller, &nodes.plugins).await }
                    .boxed_local(),
            );
            let nodes = self.nodes.clone();
            self.radius = Some(async move { settings::read_radius(&nodes.costmap).await }.boxed_local());
        }
        if let Some(profile) = self.controller.as_mut().and_then(FutureExt::now_or_never) {
            self.profile = Profile { radius: self.profile.radius, ..profile };
            self.controller = None;
            // A server that has not been configured yet knows no plugins.
            if profile.tolerance.is_none() {
                self.readings.hasten(now + EARLY_PROFILE_PERIOD);
            }
        }
        if let Some(radius) = self.radius.as_mut().and_then(FutureExt::now_or_never) {
            self.profile.radius = radius;
            self.radius = None;
        }
        self.profile
    }
}

impl Reporter {
    fn new(shell: &mut Shell, robot: &str) -> Result<Self> {
        Ok(Self {
            link_status: shell.advertise(&format!("{robot}link_status"), RELIABLE)?,
            drive_status: shell.advertise(&format!("{robot}drive_status"), RELIABLE.keep_last(5))?,
            last: None,
            repeats: Every::new(0.1),
            logged: None,
        })
    }

    fn send(&mut self, shell: &Shell, report: Report, profile: Profile, frame: &str) {
        if !self.repeats.is_due(shell.uptime())
            && self.last.as_ref().is_some_and(|last| last.drive == report.drive)
        {
            return;
        }
        let status = convert::link_status(convert::header(frame, shell.now()), &report, profile);
        self.link_status.send(&status);
        let LinkStatus { header, state, target, message, .. } = status;
        match report.drive {
            Drive::Driving => {}
            Drive::Idle | Drive::Arrived(_) => self.logged = None,
            // Each retry fails alike, which is said once.
            Drive::Blocked(_) | Drive::Failed(_) if self.logged.as_ref() == Some(&message) => {}
            Drive::Blocked(_) | Drive::Failed(_) => {
                shell.warn(&message);
                self.logged = Some(message.clone());
            }
        }
        // This message has no `BLOCKED`, which is numbered after `FAILED`.
        self.drive_status.send(&DriveStatus {
            header,
            state: state.min(DriveStatus::FAILED as u8),
            target,
            message,
        });
        self.last = Some(report);
    }
}
