//! Carries out the planner's dock commands by Nav2's `DockRobot` and `UndockRobot`.
//!
//! Those are spoken by their fields' names, because not every distribution has them.

use super::action::{Discovery, cancel_all, had_no_goal};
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
    /// For docking and for undocking.
    actions: [String; 2],
    /// Their clients are made when the first command comes.
    servers: Option<Result<Servers>>,
    /// How long the planner may be silent.
    silence: f64,
    errand: Option<Errand>,
}

/// The command in hand.
struct Errand {
    command: DockCommand,
    /// When it first came, and when last.
    began: f64,
    heard_at: f64,
    phase: Phase,
}

enum Phase {
    Finding,
    Driving(LocalBoxFuture<'static, Outcome>),
    Halting(Halt),
    Over(Outcome),
}

/// Cancelling, again and again, until no goal is left.
struct Halt {
    why: &'static str,
    asked_at: Option<f64>,
    /// To the last request: whether no goal was left.
    answer: Option<LocalBoxFuture<'static, bool>>,
}

struct Servers {
    dock: Server,
    undock: Server,
}

struct Server {
    goals: ActionClientUntyped,
    cancels: Rc<Client<CancelGoal::Service>>,
    discovery: Discovery,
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

    /// An outcome is sent once, and again for each repeat of its command.
    pub fn poll(&mut self, shell: &mut Shell) {
        let now = shell.uptime();
        let command = self.commands.by_ref().last();
        let is_asked = command.is_some();
        if let Some(command) = command {
            self.take(shell, command);
        }
        let (Some(errand), Some(servers)) = (&mut self.errand, &mut self.servers) else { return };
        let was_over = matches!(errand.phase, Phase::Over(_));
        match (&errand.phase, servers) {
            (Phase::Over(_), _) => {}
            (_, Err(error)) => errand.phase = Phase::Over(Err(error.to_string())),
            (Phase::Finding | Phase::Driving(_), _) if now - errand.heard_at > self.silence => {
                errand.phase = Phase::halting("the planner fell silent");
            }
            (_, Ok(servers)) => errand.advance(servers, now),
        }
        if let Phase::Over(outcome) = &errand.phase
            && (is_asked || !was_over)
        {
            self.statuses.send(&DockStatus {
                heard: errand.command.header.stamp.clone(),
                success: outcome.is_ok(),
                message: outcome.clone().err().unwrap_or_default(),
            });
        }
    }

    fn take(&mut self, shell: &mut Shell, command: DockCommand) {
        let now = shell.uptime();
        if let Some(errand) = &mut self.errand
            && errand.command.header.stamp == command.header.stamp
        {
            errand.heard_at = now;
            return;
        }
        if self.servers.is_none() {
            self.servers = Some(Servers::new(shell, &self.actions));
        }
        let is_to_drive = [DockCommand::DOCK as u8, DockCommand::UNDOCK as u8].contains(&command.command);
        let phase = if is_to_drive { Phase::Finding } else { Phase::halting("it was halted") };
        self.errand = Some(Errand { command, began: now, heard_at: now, phase });
    }

    /// For an adapter that ends.
    pub fn halt(&mut self) {
        if let Some(Ok(servers)) = &mut self.servers
            && let Some(Errand { phase: Phase::Driving(_) | Phase::Halting(_), .. }) = self.errand
        {
            for server in servers.both() {
                _ = server.cancels.request(&cancel_all());
            }
        }
    }
}

impl Errand {
    fn advance(&mut self, servers: &mut Servers, now: f64) {
        let is_overdue = now - self.began > SERVER_PATIENCE;
        match &mut self.phase {
            Phase::Finding => {
                let server =
                    if is_undocking(&self.command) { &mut servers.undock } else { &mut servers.dock };
                if server.discovery.is_found() {
                    self.phase =
                        Phase::Driving(drive(server.goals.clone(), goal(&self.command)).boxed_local());
                } else if is_overdue {
                    self.phase = Phase::Over(Err("it has no docking server; check that Nav2's runs".into()));
                }
            }
            Phase::Driving(result) => {
                if let Some(outcome) = result.now_or_never() {
                    self.phase = Phase::Over(outcome);
                }
            }
            Phase::Halting(halt) => {
                if (is_overdue || servers.are_found()) && halt.poll(servers, now) {
                    self.phase = Phase::Over(Err(halt.why.into()));
                }
            }
            Phase::Over(_) => {}
        }
    }
}

impl Phase {
    fn halting(why: &'static str) -> Self {
        Self::Halting(Halt { why, asked_at: None, answer: None })
    }
}

impl Halt {
    /// Returns whether no goal is left.
    fn poll(&mut self, servers: &mut Servers, now: f64) -> bool {
        if let Some(is_clear) = self.answer.as_mut().and_then(FutureExt::now_or_never) {
            self.answer = None;
            return is_clear;
        }
        if self.asked_at.is_none_or(|asked_at| now - asked_at >= CANCEL_PERIOD) {
            self.answer = Some(servers.cancel());
            self.asked_at = Some(now);
        }
        false
    }
}

fn is_undocking(command: &DockCommand) -> bool {
    command.command == DockCommand::UNDOCK as u8
}

/// The robot is at the staging pose, and must not be sent there by a path of Nav2's own.
fn goal(command: &DockCommand) -> serde_json::Value {
    if is_undocking(command) {
        return json!({"dock_type": command.dock_type});
    }
    let pose = PoseStamped {
        header: convert::header(&command.header.frame_id, Duration::ZERO),
        pose: command.dock_pose.clone(),
    };
    json!({"use_dock_id": false, "dock_pose": pose, "dock_type": command.dock_type, "navigate_to_staging_pose": false})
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

impl Servers {
    fn new(shell: &mut Shell, [dock, undock]: &[String; 2]) -> Result<Self> {
        Ok(Self {
            dock: Server::new(shell, dock, "nav2_msgs/action/DockRobot")?,
            undock: Server::new(shell, undock, "nav2_msgs/action/UndockRobot")?,
        })
    }

    fn both(&mut self) -> [&mut Server; 2] {
        [&mut self.dock, &mut self.undock]
    }

    fn are_found(&mut self) -> bool {
        self.dock.discovery.is_found() && self.undock.discovery.is_found()
    }

    /// Cancels the goals of those that have been found. The answer is whether they had none.
    fn cancel(&mut self) -> LocalBoxFuture<'static, bool> {
        let mut clients = Vec::new();
        for server in self.both() {
            if server.discovery.is_found() {
                clients.push(server.cancels.clone());
            }
        }
        Box::pin(async move {
            let mut is_clear = true;
            for client in clients {
                let Ok(answer) = client.request(&cancel_all()) else { return false };
                is_clear &= answer.await.is_ok_and(|answer| had_no_goal(&answer));
            }
            is_clear
        })
    }
}

impl Server {
    fn new(shell: &mut Shell, action: &str, kind: &str) -> Result<Self> {
        let lacking =
            |_| Error::invalid(format!("this Nav2 has no {kind}; list the dock under `chargers` instead"));
        let goals = shell.node.create_action_client_untyped(action, kind).map_err(lacking)?;
        let cancels =
            shell.client(&format!("{action}/_action/cancel_goal"), QosProfile::services_default())?;
        let discovery = Discovery::new(r2r::Node::is_available(&goals)?);
        Ok(Self { goals, cancels: Rc::new(cancels), discovery })
    }
}
