//! Nav2's `FollowPath` action, spoken through its three services.
//!
//! An action client can cancel only the goals whose acceptance it has heard, and cannot choose its quality of service.

use super::action::{Discovery, cancel_all, had_no_goal};
use crate::fleet::Drive;
use crate::fleet::link::{Command, Reply};
use crate::model::{Error, Result, Rng, rng};
use crate::ros::convert;
use crate::ros::shell::Shell;
use futures_util::FutureExt;
use futures_util::future::LocalBoxFuture;
use r2r::action_msgs::msg::GoalStatus;
use r2r::action_msgs::srv::CancelGoal;
use r2r::nav2_msgs::action::FollowPath::{self, GetResult, SendGoal};
use r2r::unique_identifier_msgs::msg::UUID;
use r2r::{Client, QosProfile};
use rand::RngExt;
use std::collections::VecDeque;
use std::time::{Duration, SystemTime};

/// Only the newest request matters. With a queue of one, DDS does not hold it back behind one that was lost.
const NEWEST: QosProfile = QosProfile::services_default().keep_last(1);
/// Older requests are not waited for any more.
const MOST_OPEN: usize = 32;

enum Answer {
    Accepted(UUID),
    Final(Reply),
}

pub struct Controller {
    goals: Client<SendGoal::Service>,
    results: Client<GetResult::Service>,
    cancels: Client<CancelGoal::Service>,
    discovery: Discovery,
    /// The ids of the plugins, in a goal without a path.
    template: FollowPath::Goal,
    /// The answers that are waited for, each with the id of its command.
    open: VecDeque<(u64, LocalBoxFuture<'static, Option<Answer>>)>,
    rng: Rng,
}

impl Controller {
    /// `ids` names the plugins, by the fields of the goal.
    pub fn new(shell: &mut Shell, action: &str, ids: &[(&str, String)]) -> Result<Self> {
        // By name, because the fields of this action differ between distributions.
        let mut template = serde_json::to_value(FollowPath::Goal::default()).map_err(Error::internal)?;
        for (field, id) in ids.iter().filter(|(_, id)| !id.is_empty()) {
            let missing = || {
                Error::invalid(format!("parameter {field}: this Nav2's FollowPath has none; leave it empty"))
            };
            *template.get_mut(field).ok_or_else(missing)? = id.as_str().into();
        }
        let service = |name: &str| format!("{action}/_action/{name}");
        let goals = shell.client(&service("send_goal"), NEWEST)?;
        let results = shell.client(&service("get_result"), QosProfile::services_default())?;
        let cancels = shell.client(&service("cancel_goal"), NEWEST)?;
        let found = futures_util::future::join3(
            r2r::Node::is_available(&goals)?,
            r2r::Node::is_available(&results)?,
            r2r::Node::is_available(&cancels)?,
        );
        let started = SystemTime::now().duration_since(SystemTime::UNIX_EPOCH).unwrap_or_default();
        Ok(Self {
            goals,
            results,
            cancels,
            discovery: Discovery::new(found),
            template: serde_json::from_value(template).map_err(Error::internal)?,
            open: VecDeque::new(),
            rng: rng(started.as_nanos() as u64, std::process::id().into()),
        })
    }

    pub fn is_found(&mut self) -> bool {
        self.discovery.is_found()
    }

    /// A request that cannot be sent counts as lost: the link repeats it.
    pub fn send(&mut self, command: Command, frame: &str) {
        match command {
            Command::Follow { id, leg } => {
                let goal_id = UUID { uuid: self.rng.random::<[u8; 16]>().into() };
                let path = convert::stretch_path(convert::header(frame, Duration::ZERO), &leg);
                let request = SendGoal::Request {
                    goal_id: goal_id.clone(),
                    goal: FollowPath::Goal { path, ..self.template.clone() },
                };
                self.expect(id, self.goals.request(&request), |response| {
                    Some(if response.accepted {
                        Answer::Accepted(goal_id)
                    } else {
                        Answer::Final(Reply::Rejected)
                    })
                });
            }
            Command::Cancel { id } => {
                self.expect(id, self.cancels.request(&cancel_all()), |response| {
                    had_no_goal(&response).then_some(Answer::Final(Reply::Cancelled))
                });
            }
        }
    }

    fn expect<T>(
        &mut self,
        id: u64,
        request: r2r::Result<impl Future<Output = r2r::Result<T>> + 'static>,
        read: impl FnOnce(T) -> Option<Answer> + 'static,
    ) {
        if self.open.len() == MOST_OPEN {
            self.open.pop_front();
        }
        self.open.push_back((id, async move { read(request.ok()?.await.ok()?) }.boxed_local()));
    }

    pub fn next_reply(&mut self) -> Option<(u64, Reply)> {
        loop {
            let (index, answer) = self
                .open
                .iter_mut()
                .enumerate()
                .find_map(|(index, (_, answer))| Some((index, answer.now_or_never()?)))?;
            let (id, _) = self.open.remove(index)?;
            match answer {
                Some(Answer::Accepted(goal_id)) => {
                    let result = self.results.request(&GetResult::Request { goal_id });
                    self.expect(id, result, |response| Some(Answer::Final(verdict(&response))));
                    return Some((id, Reply::Accepted));
                }
                Some(Answer::Final(reply)) => return Some((id, reply)),
                None => {}
            }
        }
    }
}

fn verdict(response: &GetResult::Response) -> Reply {
    if response.status == GoalStatus::STATUS_SUCCEEDED as i8 {
        return Reply::Succeeded;
    }
    if response.status != GoalStatus::STATUS_ABORTED as i8 {
        return Reply::Dropped;
    }
    let fields = serde_json::to_value(&response.result).unwrap_or_default();
    // Humble's result has no code. There, too, an obstacle is the usual cause.
    let Some(code) = fields["error_code"].as_u64() else {
        return Reply::GaveUp(Drive::Blocked("its controller gave up; its log says why".into()));
    };
    // The codes of Nav2's `FollowPath.action`.
    let (drive, words): (fn(String) -> Drive, _) = match code {
        // Nav2 also aborts, without a code, the goals of a server that is deactivated or gets one from somebody else.
        0 => return Reply::Dropped,
        101 => (Drive::Failed, "has no such plugin; check controller_id"),
        102 => (Drive::Failed, "cannot transform the path; check TF and the clocks"),
        103 => (Drive::Failed, "finds no part of the path near the robot"),
        104 | 106 => (Drive::Blocked, "finds no motion that is free of collisions"),
        105 => (Drive::Blocked, "makes no progress"),
        107 => (Drive::Failed, "gets no fresh costmap; check the scan"),
        _ => (Drive::Failed, "has failed; its log says why"),
    };
    let detail = fields["error_msg"]
        .as_str()
        .filter(|detail| !detail.is_empty())
        .map_or(String::new(), |detail| format!(": {detail}"));
    Reply::GaveUp(drive(format!("its controller {words} (error {code}{detail})")))
}
