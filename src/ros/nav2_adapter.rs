//! The `nav2_adapter` node: one robot's cleared path as goals of Nav2's `FollowPath` action.

use super::convert;
use super::parameters::{Parameters, check_ros_name, none_live};
use super::shell::{self, Every, RELIABLE, Shell};
use crate::fleet::Report;
use crate::fleet::relay::{Command, Relay, Timeouts};
use crate::model::{Pose, Result};
use futures::future::LocalBoxFuture;
use futures::stream::FuturesUnordered;
use futures::{FutureExt, StreamExt};
use r2r::nav_msgs::msg::Path;
use r2r::nav2_msgs::action::FollowPath;
use r2r::sa_recbs::msg::DriveStatus;
use r2r::{ActionClient, ActionClientGoal, GoalStatus};
use std::process::ExitCode;
use std::time::Duration;

/// In seconds: how long the controller has to accept a goal.
const ACCEPTANCE_TIME: f64 = 3.0;

enum Event {
    Accepted(u64, ActionClientGoal<FollowPath::Action>, LocalBoxFuture<'static, Event>),
    Finished(u64, Result<(), String>),
}

/// The action client, and the goals that it has out.
struct Controller {
    client: ActionClient<FollowPath::Action>,
    action: String,
    /// The ids of the plugins, in a goal without a path.
    template: FollowPath::Goal,
    events: FuturesUnordered<LocalBoxFuture<'static, Event>>,
    /// The goal that should be driven, and when it was sent if it has not been accepted yet.
    wanted: Option<(u64, Option<f64>)>,
    active: Vec<(u64, ActionClientGoal<FollowPath::Action>)>,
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
    let timeouts = Timeouts {
        silence: parameters.number("planner_timeout", 0.6..=3600.0)?,
        retry: parameters.number("retry_period", 0.05..=3600.0)?,
    };
    let mut controller = Controller::new(&mut shell, &parameters, &robot)?;
    // Volatile, so that a path which was latched before this node started is never driven.
    let mut paths = shell.subscribe::<Path>(&format!("{robot}cleared_path"), RELIABLE)?;
    let statuses = shell.advertise(&format!("{robot}drive_status"), RELIABLE.keep_last(5))?;
    let (mut relay, mut frame, mut reported, mut heartbeat) =
        (Relay::new(timeouts), String::new(), Report::Idle, Every::new(0.2));
    while shell.spin(Duration::from_millis(10)) {
        let now = shell.uptime();
        for path in paths.by_ref() {
            relay.receive(convert::path_stretch(&path), now);
            frame = convert::frame_name(&path.header.frame_id).into();
        }
        while let Some((id, result)) = controller.next_result(now) {
            relay.finish(id, result, now);
        }
        // A failure is reported before the retry that may follow at once.
        let report = relay.report();
        if heartbeat.is_due(now) || report != reported {
            statuses.send(&drive_status(&report, convert::header(&frame, shell.now())));
        }
        if let (Report::Failed(why), true) = (&report, report != reported) {
            shell.warn(why);
        }
        reported = report;
        match relay.poll(now) {
            Some(Command::Follow { id, path }) => controller.follow(id, &frame, &path, now),
            Some(Command::Cancel) => controller.cancel(),
            None => {}
        }
    }
    controller.cancel();
    shell.linger();
    Ok(())
}

fn drive_status(report: &Report, header: r2r::std_msgs::msg::Header) -> DriveStatus {
    let status = DriveStatus { header, ..DriveStatus::default() };
    match report {
        Report::Idle => DriveStatus { state: DriveStatus::IDLE as u8, ..status },
        Report::Driving => DriveStatus { state: DriveStatus::DRIVING as u8, ..status },
        Report::Arrived(at) => {
            DriveStatus { state: DriveStatus::ARRIVED as u8, target: convert::point(*at), ..status }
        }
        Report::Failed(why) => {
            DriveStatus { state: DriveStatus::FAILED as u8, message: why.clone(), ..status }
        }
    }
}

impl Controller {
    fn new(shell: &mut Shell, parameters: &Parameters, robot: &str) -> Result<Self> {
        let action = format!("{robot}{}", parameters.text("action")?);
        // By name, because the fields of this action differ between distributions.
        let ids = ["controller_id", "goal_checker_id", "progress_checker_id"]
            .map(|key| Ok((key.to_string(), parameters.text(key)?.into())));
        let template =
            serde_json::from_value(ids.into_iter().collect::<Result<serde_json::Map<_, _>>>()?.into())
                .map_err(crate::model::Error::internal)?;
        let client = shell.node.create_action_client(&action).map_err(|cause| {
            crate::model::Error::invalid(format!(
                "ROS refused the action {action:?} ({cause}); check parameter action"
            ))
        })?;
        Ok(Self {
            client,
            action,
            template,
            events: FuturesUnordered::new(),
            wanted: None,
            active: Vec::new(),
        })
    }

    fn follow(&mut self, id: u64, frame: &str, path: &[Pose], now: f64) {
        let goal = FollowPath::Goal {
            path: convert::untimed_path(convert::header(frame, Duration::ZERO), path),
            ..self.template.clone()
        };
        let request = self.client.send_goal_request(goal);
        self.wanted = Some((id, Some(now)));
        let answer = async move {
            match async { request?.await }.await {
                Ok((handle, result, _feedback)) => Event::Accepted(
                    id,
                    handle,
                    result.map(move |result| Event::Finished(id, verdict(result))).boxed_local(),
                ),
                Err(cause) => {
                    Event::Finished(id, Err(format!("the controller did not accept the path: {cause}")))
                }
            }
        };
        self.events.push(answer.boxed_local());
    }

    /// Cancels every goal, including any that is accepted later.
    fn cancel(&mut self) {
        self.wanted = None;
        // The request is on its way when `cancel` returns; its answer changes nothing.
        self.active.drain(..).for_each(|(_, handle)| _ = handle.cancel());
    }

    fn next_result(&mut self, now: f64) -> Option<(u64, Result<(), String>)> {
        while let Some(event) = self.events.next().now_or_never().flatten() {
            match event {
                Event::Accepted(id, handle, result) => {
                    self.events.push(result);
                    self.active.push((id, handle));
                    match &mut self.wanted {
                        Some((wanted, sent)) if *wanted == id => *sent = None,
                        Some(_) => {}
                        None => self.cancel(),
                    }
                }
                Event::Finished(id, result) => {
                    self.active.retain(|(active, _)| *active != id);
                    if self.wanted.is_some_and(|(wanted, _)| wanted == id) {
                        // After a refusal, the goal before may still be running.
                        self.cancel();
                    }
                    return Some((id, result));
                }
            }
        }
        let (id, _) =
            self.wanted.filter(|(_, sent)| sent.is_some_and(|sent| now - sent > ACCEPTANCE_TIME))?;
        self.cancel();
        Some((
            id,
            Err(format!(
                "no answer from the action {:?}; check that Nav2's controller server is active",
                self.action
            )),
        ))
    }
}

fn verdict(result: r2r::Result<(GoalStatus, FollowPath::Result)>) -> Result<(), String> {
    match result.map_err(|cause| format!("the controller's result was lost: {cause}"))? {
        (GoalStatus::Succeeded, _) => Ok(()),
        (status, result) => {
            // Humble's result has neither field.
            let fields = serde_json::to_value(result).unwrap_or_default();
            let detail = fields["error_code"].as_u64().map_or(String::new(), |code| {
                format!(" with error {code} {}", fields["error_msg"].as_str().unwrap_or(""))
            });
            Err(format!("FollowPath ended as {status}{detail}").trim_end().into())
        }
    }
}
