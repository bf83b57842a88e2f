//! Carries out the planner's dock commands by Nav2's `DockRobot` and `UndockRobot`.
//!
//! Those are spoken by their fields' names, because not every distribution has them.

use crate::model::{Error, Result};
use crate::ros::convert;
use crate::ros::shell::{BEST_EFFORT, Inbox, Outbox, RELIABLE, Shell};
use futures_util::FutureExt;
use futures_util::future::LocalBoxFuture;
use r2r::action_msgs::srv::CancelGoal;
use r2r::geometry_msgs::msg::PoseStamped;
use r2r::sa_recbs::msg::{DockCommand, DockStatus};
use r2r::{ActionClientUntyped, Client, GoalStatus, QosProfile};
use serde_json::json;
use std::rc::Rc;
use std::time::Duration;

/// In seconds: a server that has not been found by then is taken not to be there.
const SERVER_PATIENCE: f64 = 5.0;
/// Between two requests to cancel.
const CANCEL_PERIOD: f64 = 0.3;

type Outcome = std::result::Result<(), String>;

pub struct Docker {
    commands: Inbox<DockCommand>,
    statuses: Outbox<DockStatus>,
    /// For docking and for undocking. The clients are made when the first command comes.
    actions: [String; 2],
    servers: Option<Result<Vec<Server>>>,
    /// How long the planner may be silent.
    silence: f64,
    /// The command in hand, when it first came and when last, and how far it is.
    errand: Option<(DockCommand, [f64; 2], Phase)>,
}

struct Server {
    goals: ActionClientUntyped,
    cancels: Rc<Client<CancelGoal::Service>>,
    discovery: Option<LocalBoxFuture<'static, ()>>,
}

enum Phase {
    Finding,
    Driving(LocalBoxFuture<'static, Outcome>),
    /// Why, and the last request, which says whether no goal is left, with its time.
    Halting(String, Option<(LocalBoxFuture<'static, bool>, f64)>),
    Over(Outcome),
}

impl Docker {
    /// `robot` is put before the topics.
    pub fn new(shell: &mut Shell, robot: &str, actions: [String; 2], silence: f64) -> Result<Self> {
        Ok(Self {
            commands: shell.subscribe(&format!("{robot}dock_command"), BEST_EFFORT)?,
            statuses: shell.advertise(&format!("{robot}dock_status"), RELIABLE)?,
            actions,
            servers: None,
            silence,
            errand: None,
        })
    }

    pub fn poll(&mut self, shell: &mut Shell) {
        let now = shell.uptime();
        let command = self.commands.by_ref().last();
        if let Some(command) = command.clone() {
            self.take(shell, command);
        }
        let Some((errand, [began, heard_at], phase)) = self.errand.take() else { return };
        let (was_over, is_silent) = (matches!(phase, Phase::Over(_)), now - heard_at > self.silence);
        let phase = match (phase, &mut self.servers) {
            (over @ Phase::Over(_), _) => over,
            (_, Some(Err(error))) => Phase::Over(Err(error.to_string())),
            (Phase::Finding | Phase::Driving(_), _) if is_silent => {
                Phase::Halting("the planner fell silent".into(), None)
            }
            (phase, Some(Ok(servers))) => {
                advance(phase, &errand, servers, now - began > SERVER_PATIENCE, now)
            }
            (phase, None) => phase,
        };
        if let Phase::Over(outcome) = &phase
            && (command.is_some() || !was_over)
        {
            let message = outcome.clone().err().unwrap_or_default();
            self.statuses.send(&DockStatus {
                heard: errand.header.stamp.clone(),
                success: outcome.is_ok(),
                message,
            });
        }
        self.errand = Some((errand, [began, heard_at], phase));
    }

    fn take(&mut self, shell: &mut Shell, command: DockCommand) {
        let now = shell.uptime();
        if let Some((_, [_, heard_at], _)) =
            self.errand.as_mut().filter(|(known, ..)| known.header.stamp == command.header.stamp)
        {
            *heard_at = now;
            return;
        }
        let types = ["nav2_msgs/action/DockRobot", "nav2_msgs/action/UndockRobot"];
        self.servers.get_or_insert_with(|| {
            self.actions.iter().zip(types).map(|(action, kind)| Server::new(shell, action, kind)).collect()
        });
        let is_to_drive = [DockCommand::DOCK as u8, DockCommand::UNDOCK as u8].contains(&command.command);
        let phase = if is_to_drive { Phase::Finding } else { Phase::Halting("it was halted".into(), None) };
        self.errand = Some((command, [now; 2], phase));
    }

    /// For an adapter that ends.
    pub fn halt(&mut self) {
        if let (Some(Ok(servers)), Some((.., Phase::Driving(_) | Phase::Halting(..)))) =
            (&self.servers, &self.errand)
        {
            for server in servers {
                _ = server.cancels.request(&CancelGoal::Request::default());
            }
        }
    }
}

/// `is_overdue` says that a server which has not been found yet is not there.
fn advance(phase: Phase, errand: &DockCommand, servers: &mut [Server], is_overdue: bool, now: f64) -> Phase {
    let are_found: Vec<bool> = servers.iter_mut().map(Server::is_found).collect();
    let own = usize::from(errand.command == DockCommand::UNDOCK as u8);
    match phase {
        Phase::Finding if are_found[own] => {
            Phase::Driving(drive(servers[own].goals.clone(), goal(errand)).boxed_local())
        }
        Phase::Finding if is_overdue => {
            Phase::Over(Err("it has no docking server; check that Nav2's runs".into()))
        }
        Phase::Driving(mut result) => {
            (&mut result).now_or_never().map_or(Phase::Driving(result), Phase::Over)
        }
        Phase::Halting(why, mut asked) if is_overdue || !are_found.contains(&false) => {
            let answer = asked.as_mut().and_then(|(answer, _)| answer.now_or_never());
            match (answer, asked) {
                (Some(true), _) => Phase::Over(Err(why)),
                (Some(false), Some((_, at))) => {
                    Phase::Halting(why, Some((std::future::pending().boxed_local(), at)))
                }
                (None, Some((answer, at))) if now - at < CANCEL_PERIOD => {
                    Phase::Halting(why, Some((answer, at)))
                }
                _ => {
                    let found = servers.iter().filter(|server| server.discovery.is_none());
                    Phase::Halting(
                        why,
                        Some((
                            cancel_all(found.map(|server| server.cancels.clone()).collect()).boxed_local(),
                            now,
                        )),
                    )
                }
            }
        }
        phase => phase,
    }
}

/// The robot is at the staging pose, and must not be sent there by a path of Nav2's own.
fn goal(errand: &DockCommand) -> serde_json::Value {
    if errand.command == DockCommand::UNDOCK as u8 {
        return json!({"dock_type": errand.dock_type});
    }
    let pose = PoseStamped {
        header: convert::header(&errand.header.frame_id, Duration::ZERO),
        pose: errand.dock_pose.clone(),
    };
    json!({"use_dock_id": false, "dock_pose": pose, "dock_type": errand.dock_type, "navigate_to_staging_pose": false})
}

async fn drive(server: ActionClientUntyped, goal: serde_json::Value) -> Outcome {
    let refused = |_| "its docking server refuses the goal; check that it is active".to_string();
    let (_, result, _) = server.send_goal_request(goal).map_err(refused)?.await.map_err(refused)?;
    let (status, fields) = result.await.map_err(refused)?;
    let fields = fields.unwrap_or_default();
    if status == GoalStatus::Succeeded && fields["success"] != false {
        return Ok(());
    }
    let detail =
        fields["error_msg"].as_str().filter(|detail| !detail.is_empty()).unwrap_or("its log says why");
    Err(format!("its docking server gave up (error {}: {detail})", fields["error_code"]))
}

/// Returns whether no goal was left.
async fn cancel_all(servers: Vec<Rc<Client<CancelGoal::Service>>>) -> bool {
    let mut is_clear = true;
    for server in servers {
        let Ok(answer) = server.request(&CancelGoal::Request::default()) else { return false };
        is_clear &= answer.await.is_ok_and(|answer| {
            answer.goals_canceling.is_empty()
                && answer.return_code != CancelGoal::Response::ERROR_REJECTED as i8
        });
    }
    is_clear
}

impl Server {
    fn new(shell: &mut Shell, action: &str, kind: &str) -> Result<Self> {
        let lacking =
            |_| Error::invalid(format!("this Nav2 has no {kind}; list the dock under `chargers` instead"));
        let goals = shell.node.create_action_client_untyped(action, kind).map_err(lacking)?;
        let cancels =
            shell.client(&format!("{action}/_action/cancel_goal"), QosProfile::services_default())?;
        let discovery = r2r::Node::is_available(&goals)?.map(drop).boxed_local();
        Ok(Self { goals, cancels: Rc::new(cancels), discovery: Some(discovery) })
    }

    fn is_found(&mut self) -> bool {
        self.discovery.take_if(|discovery| discovery.now_or_never().is_some());
        self.discovery.is_none()
    }
}
