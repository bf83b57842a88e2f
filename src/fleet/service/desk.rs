//! Orders wait here, take turns with replans, and each gets its answer.

use super::mission::Need;
use super::{Answer, Command, Refusal, Service};
use crate::fleet::planning::Brief;
use crate::fleet::{Order, Outcome, Planning, Time};
use crate::model::{Options, Problem, Watch};
use std::collections::{HashSet, VecDeque};
use std::sync::Arc;
use std::sync::atomic::Ordering;

const MOST_WAITING: usize = 16;
/// In real seconds: how long an order waits for robots that are coming to a halt.
const SETTLING_TIME: f64 = 6.0;

struct Waiting {
    ticket: u64,
    order: Order,
    arrived_at: f64,
    /// It is planned on a floor no older than this one.
    floor: u64,
}

/// Who has asked for a planning.
pub enum Purpose {
    Preview { ticket: u64 },
    Order { ticket: u64, append: bool },
    Replan(Need),
}

pub struct Running {
    id: u64,
    pub purpose: Purpose,
    watch: Arc<Watch>,
    pub began: Time,
    /// The robots that are not where the planning takes them to be any more.
    pub disregarded: HashSet<usize>,
}

#[derive(Default)]
pub struct Desk {
    waiting: VecDeque<Waiting>,
    /// The planning whose plan the robots are to follow. A preview runs beside it, and so holds up no replan.
    commanding: Option<Running>,
    previewing: Option<Running>,
    last_id: u64,
    is_orders_turn: bool,
    /// The numbers of the last floor that was announced, and of the last that has come.
    expected_floor: u64,
    settled_floor: u64,
    /// What the planner was asked in the last request.
    last_problem: Option<(Problem, Options)>,
    /// In seconds.
    pub last_planning_time: f64,
}

impl Desk {
    pub fn is_planning(&self) -> bool {
        self.commanding.is_some()
    }

    /// Whether a plan is being made for more than a chance.
    pub fn is_planning_urgently(&self) -> bool {
        let is_chance =
            |running: &Running| matches!(&running.purpose, Purpose::Replan(need) if !need.is_urgent());
        self.commanding.as_ref().is_some_and(|running| !is_chance(running))
    }

    pub fn waiting(&self) -> usize {
        self.waiting.len()
    }

    pub fn expect_floor(&mut self, number: u64) {
        self.expected_floor = number;
    }

    pub fn receive_floor(&mut self, number: u64) {
        self.settled_floor = number;
    }

    pub fn disregard(&mut self, robot: usize) {
        if let Some(running) = &mut self.commanding {
            running.disregarded.insert(robot);
        }
    }
}

impl Service {
    pub(super) fn receive_order(&mut self, ticket: u64, order: Order) {
        if self.desk.waiting.len() < MOST_WAITING {
            let (arrived_at, floor) = (self.time.uptime, self.desk.expected_floor);
            self.desk.waiting.push_back(Waiting { ticket, order, arrived_at, floor });
        } else {
            self.refuse(
                ticket,
                Refusal::Busy(format!("busy: {MOST_WAITING} requests are waiting; ask again")),
            );
        }
    }

    fn refuse(&mut self, ticket: u64, why: Refusal) {
        self.commands.push_back(Command::Answer(ticket, Answer::Refused { why, took: 0.0 }));
    }

    /// Cancels the orders that are waiting or running, and the replan. Previews go on unless `all` is set.
    pub(super) fn cancel_plannings(&mut self, all: bool, why: &str) {
        let desk = &mut self.desk;
        let (cancelled, kept): (VecDeque<Waiting>, _) =
            desk.waiting.drain(..).partition(|waiting| all || !waiting.order.preview);
        desk.waiting = kept;
        let mut tickets: Vec<u64> = cancelled.iter().map(|waiting| waiting.ticket).collect();
        for running in [desk.commanding.take(), desk.previewing.take_if(|_| all)].into_iter().flatten() {
            running.watch.cancel.store(true, Ordering::Relaxed);
            if let Purpose::Preview { ticket } | Purpose::Order { ticket, .. } = running.purpose {
                tickets.push(ticket);
            }
        }
        for ticket in tickets {
            self.refuse(ticket, Refusal::Cancelled(why.into()));
        }
    }

    /// Starts what can be started. Replans and orders take turns, so that neither starves the other.
    pub(super) fn dispatch(&mut self) {
        if !self.desk.is_orders_turn {
            self.start_replan();
        }
        while self.desk.commanding.is_none() && self.start_order(false) {}
        while self.desk.previewing.is_none() && self.start_order(true) {}
        self.start_replan();
    }

    fn start_replan(&mut self) {
        if self.desk.commanding.is_none()
            && let Some((need, brief)) = self.brief_for_replan()
        {
            self.start(Purpose::Replan(need), brief);
        }
    }

    /// Returns whether there was an order whose time has come.
    fn start_order(&mut self, preview: bool) -> bool {
        let Some(index) = self.desk.waiting.iter().position(|waiting| waiting.order.preview == preview)
        else {
            return false;
        };
        let first = &self.desk.waiting[index];
        let is_patient = self.time.uptime - first.arrived_at <= SETTLING_TIME;
        if self.desk.settled_floor < first.floor || (is_patient && self.is_anyone_settling()) {
            return false;
        }
        let Some(Waiting { ticket, order, .. }) = self.desk.waiting.remove(index) else { return false };
        match self.brief_for_order(&order) {
            Ok(brief) if preview => self.start(Purpose::Preview { ticket }, brief),
            Ok(brief) => self.start(Purpose::Order { ticket, append: order.append }, brief),
            Err(why) => self.refuse(ticket, why),
        }
        true
    }

    fn start(&mut self, purpose: Purpose, brief: Brief) {
        let desk = &mut self.desk;
        desk.last_id += 1;
        let planning = Planning { id: desk.last_id, brief, watch: Arc::default() };
        let watch = planning.watch.clone();
        let running =
            Running { id: planning.id, purpose, watch, began: self.time, disregarded: HashSet::new() };
        if matches!(running.purpose, Purpose::Preview { .. }) {
            desk.previewing = Some(running);
        } else {
            desk.is_orders_turn = matches!(running.purpose, Purpose::Replan(_));
            desk.commanding = Some(running);
            self.dispatcher.note_briefing(self.now);
            for gauge in self.members.iter_mut().filter_map(|member| member.gauge.as_mut()) {
                gauge.note_briefing();
            }
        }
        self.commands.push_back(Command::Plan(Box::new(planning)));
    }

    /// Takes a planning back. One that was cancelled is dropped.
    pub(super) fn conclude(&mut self, mut outcome: Outcome) {
        let is_it = |running: &mut Running| running.id == outcome.id;
        let Some(running) = self.desk.commanding.take_if(is_it).or(self.desk.previewing.take_if(is_it))
        else {
            return;
        };
        let (begins, took) = (running.began.clock, self.time.uptime - running.began.uptime);
        self.desk.last_planning_time = took;
        let ticket = match &running.purpose {
            Purpose::Preview { ticket } | Purpose::Order { ticket, .. } => *ticket,
            Purpose::Replan(need) => return self.conclude_replan(need.clone(), &running, outcome),
        };
        if let Some(problem) = outcome.problem.take() {
            self.desk.last_problem = Some((problem, outcome.brief.options.clone()));
        }
        let planned = match running.purpose {
            Purpose::Order { append, .. } => self.conclude_order(append, &running, outcome),
            _ => outcome.plan.map(|plan| (Arc::new(plan), 0)),
        };
        let answer = match planned {
            Ok((plan, id)) => Answer::Planned { plan, id, begins, took },
            Err(error) => Answer::Refused { why: Refusal::Error(error), took },
        };
        self.commands.push_back(Command::Answer(ticket, answer));
    }

    /// Whether an order or a planning is in hand, so that the next event should not wait long.
    #[cfg(feature = "ros")]
    pub fn is_busy(&self) -> bool {
        !self.desk.waiting.is_empty() || self.desk.commanding.is_some() || self.desk.previewing.is_some()
    }

    /// What the planner was asked in the last request.
    #[cfg(feature = "ros")]
    pub fn last_problem(&self) -> Option<&(Problem, Options)> {
        self.desk.last_problem.as_ref()
    }
}
