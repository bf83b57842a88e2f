//! Takes requests, runs them and the supervisor's replans off the spin thread, and answers every one.

use super::service::{failure, refusal, success};
use super::task::Task;
use super::{Planner, Shown};
use crate::fleet::{Job, Order, Outcome, Refusal};
use crate::model::{Budget, Options, Point, Problem, Watch};
use r2r::ServiceRequest;
use r2r::nav_msgs::msg::Path;
use r2r::sa_recbs::srv::PlanPaths::{Response, Service};
use std::collections::VecDeque;
use std::sync::Arc;
use std::sync::atomic::Ordering;
use std::time::Duration;

const MOST_WAITING: usize = 16;
/// In real seconds: how long an order waits for robots that are coming to a halt.
const SETTLING_TIME: f64 = 3.0;

pub struct Ticket {
    pub order: Order,
    /// `None` for a goal that was clicked.
    pub caller: Option<ServiceRequest<Service>>,
    pub arrived_at: f64,
    /// It is planned on a map no older than this one.
    pub map: u64,
}

struct Running {
    task: Task<Outcome>,
    /// `None` for a replan.
    ticket: Option<Ticket>,
    watch: Arc<Watch>,
    /// In ROS time and in real seconds.
    began: (Duration, f64),
}

#[derive(Default)]
pub struct Desk {
    waiting: VecDeque<Ticket>,
    /// One job that commands robots, and one preview, so that no preview holds up a replan.
    running: [Option<Running>; 2],
    replanned_last: bool,
    /// What the planner was asked in the last request.
    pub last_problem: Option<(Problem, Options)>,
    /// In seconds.
    pub last_planning_time: f64,
}

impl Desk {
    pub fn is_busy(&self) -> bool {
        !self.waiting.is_empty() || self.running.iter().any(Option::is_some)
    }

    pub fn waiting(&self) -> usize {
        self.waiting.len()
    }
}

impl Planner {
    pub(super) fn accept(&mut self, ticket: Ticket) {
        if self.desk.waiting.len() < MOST_WAITING {
            self.desk.waiting.push_back(ticket);
        } else if let Some(caller) = ticket.caller {
            _ = caller.respond(refusal(
                Response::BUSY as u8,
                format!("busy: {MOST_WAITING} requests are waiting; ask again"),
            ));
        }
    }

    pub(super) fn answer(&mut self, ticket: Ticket, response: Response) {
        let is_named = |goal: &&crate::model::Goal| {
            ticket.order.goals.len() == 1
                || response.message.contains(&format!("goal {:?}", goal.name))
                || response.message.contains(&format!("at {}", goal.place))
        };
        let refused = ticket
            .order
            .goals
            .iter()
            .filter(|_| !response.success)
            .filter(is_named)
            .filter(|goal| goal.place.validate().is_ok());
        self.refused = refused
            .map(|goal| (goal.place.at, response.message.clone()))
            .take(20)
            .collect::<Vec<(Point, String)>>();
        if !response.success {
            self.complain(format!("refused a request: {}", response.message));
        }
        if let Some(caller) = ticket.caller {
            // A caller that has gone needs no answer.
            _ = caller.respond(response);
        }
    }

    /// Answers the orders that are waiting or running with CANCELLED. Previews go on unless `all` is set.
    pub(super) fn cancel(&mut self, all: bool, why: &str) {
        let (cancelled, kept): (VecDeque<Ticket>, _) =
            self.desk.waiting.drain(..).partition(|ticket| all || !ticket.order.preview);
        self.desk.waiting = kept;
        let running: Vec<Running> =
            self.desk.running.iter_mut().take(1 + usize::from(all)).filter_map(Option::take).collect();
        running.iter().for_each(|running| running.watch.cancel.store(true, Ordering::Relaxed));
        for ticket in cancelled.into_iter().chain(running.into_iter().filter_map(|running| running.ticket)) {
            self.answer(ticket, refusal(Response::CANCELLED as u8, why));
        }
    }

    /// Starts what can be started. Replans and orders take turns, so that neither starves the other.
    pub(super) fn dispatch(&mut self) {
        if !self.desk.replanned_last {
            self.start_replan();
        }
        for slot in 0..2 {
            while self.desk.running[slot].is_none() {
                let Some(ticket) = self.next_ticket(slot == 1) else { break };
                match self.supervisor.take_order(&ticket.order) {
                    Ok(job) => self.start(slot, job, Some(ticket)),
                    Err(why) => self.answer(ticket, self.explain(why)),
                }
            }
        }
        self.start_replan();
    }

    fn start_replan(&mut self) {
        if let Some(job) = self.desk.running[0].is_none().then(|| self.supervisor.take_replan()).flatten() {
            self.start(0, job, None);
        }
    }

    fn next_ticket(&mut self, preview: bool) -> Option<Ticket> {
        let index = self.desk.waiting.iter().position(|ticket| ticket.order.preview == preview)?;
        let ticket = &self.desk.waiting[index];
        let robots_settled =
            !self.supervisor.is_settling() || self.shell.uptime() - ticket.arrived_at > SETTLING_TIME;
        (robots_settled && self.maps.settled >= ticket.map).then(|| self.desk.waiting.remove(index))?
    }

    fn explain(&self, refusal: Refusal) -> Response {
        use super::service::refusal as refuse;
        match refusal {
            Refusal::Error(error) => failure(&error),
            Refusal::NoMap => refuse(
                Response::NO_MAP as u8,
                format!("no map yet: {}", self.maps.trouble().unwrap_or_default()),
            ),
            Refusal::NoPose(robots) => {
                let causes = self
                    .robots
                    .iter()
                    .filter(|link| robots.contains(&link.name))
                    .map(|link| format!("no pose from {}: {}", link.name, link.poses.trouble));
                refuse(Response::NO_POSE as u8, causes.take(8).collect::<Vec<_>>().join("; "))
            }
        }
    }

    fn start(&mut self, slot: usize, job: Job, ticket: Option<Ticket>) {
        if slot == 0 {
            self.desk.replanned_last = ticket.is_none();
        }
        let watch = Arc::new(Watch::default());
        let budget = Budget::new(job.options().time_limit, watch.clone());
        let task = Task::spawn(move || Ok(job.run(&budget)));
        self.desk.running[slot] =
            Some(Running { task, ticket, watch, began: (self.shell.now(), self.shell.uptime()) });
    }

    /// Hands finished jobs back to the supervisor, and publishes and answers.
    pub(super) fn collect(&mut self) {
        for slot in 0..2 {
            let Some(outcome) = self.desk.running[slot].as_mut().and_then(|running| running.task.result())
            else {
                continue;
            };
            let Some(Running { ticket, began, .. }) = self.desk.running[slot].take() else { continue };
            self.desk.last_planning_time = self.shell.uptime() - began.1;
            let response = match outcome {
                Ok(outcome) => self.conclude(outcome, ticket.as_ref(), began.0),
                Err(error) => failure(&error),
            };
            match ticket {
                Some(ticket) => {
                    self.answer(ticket, Response { planning_time: self.desk.last_planning_time, ..response })
                }
                None if response.success => {
                    self.shell.info(&format!("replanned, because {}", self.supervisor.status().replan_reason))
                }
                None => self.complain(format!("a replan failed: {}", response.message)),
            }
        }
    }

    fn conclude(&mut self, outcome: Outcome, ticket: Option<&Ticket>, start: Duration) -> Response {
        let plan_id = self.supervisor.conclude(&outcome);
        if let Some((problem, ticket)) = outcome.problem.zip(ticket) {
            self.desk.last_problem = Some((problem, ticket.order.options.clone()));
        }
        let plan = match outcome.plan {
            Ok(plan) => plan,
            Err(error) => return failure(&error),
        };
        let response = success(&plan, &self.maps.frame, start, plan_id.unwrap_or(0));
        if plan_id.is_some() {
            self.save_state();
            self.publish_timed_paths(|name| {
                response.paths.iter().find(|path| path.robot == name).map(|path| path.path.clone())
            });
            self.shown = Shown { plan, preview: None };
        } else {
            self.shown.preview = Some(plan);
        }
        response
    }

    /// A robot without a path gets an empty one.
    pub(super) fn publish_timed_paths(&self, path: impl Fn(&str) -> Option<Path>) {
        for link in &self.robots {
            link.timed_path
                .send(&path(&link.name).unwrap_or_else(|| Path { header: self.header(), poses: Vec::new() }));
        }
    }
}
