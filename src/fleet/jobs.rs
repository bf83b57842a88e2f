//! The fleet's jobs: which are open, how far each has come, and how the latest ended.

use crate::model::{Goal, Job, JobStop, Options, Worded};
use std::collections::VecDeque;
use std::sync::Arc;

/// So many jobs that have ended are remembered, so that a repeat of one is known.
pub const MOST_CLOSED: usize = 2000;
/// What stands for a stop's number in the name of the stop to which a load goes back.
pub const BACK: &str = "back";

/// The job and the stop in a stop's name as a goal, such as `pallet/2` or `pallet/back`.
pub fn split_stop_name(goal: &str) -> Option<(&str, &str)> {
    goal.rsplit_once('/')
}

/// Its release and its due time are on the service's clock.
#[derive(Clone, Debug)]
pub struct OpenJob {
    pub job: Arc<Job>,
    /// How many of its stops are served.
    pub served: usize,
    /// The robot that has its load. It counts as on board from when the first service begins.
    pub carrier: Option<String>,
    /// It was cancelled, and its load goes back to its first stop.
    pub is_returning: bool,
    /// Under this number its robot was told to carry out the action of its next stop. A restart knows it by that.
    pub action_id: Option<u64>,
    /// It is not saved.
    pub outlook: Outlook,
}

/// What the last plan says of a job.
#[derive(Clone, Debug, Default, PartialEq)]
pub enum Outlook {
    #[default]
    Unplanned,
    Planned {
        robot: String,
        ends_at: f64,
    },
    Blocked(String),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Ending {
    Done,
    Cancelled,
    /// Its robot is gone, with the load.
    Failed,
}

impl Worded for Ending {
    const WORDS: &[(&str, Self)] =
        &[("done", Self::Done), ("cancelled", Self::Cancelled), ("failed", Self::Failed)];
}

#[derive(Clone, Debug)]
pub struct ClosedJob {
    pub job: Arc<Job>,
    pub ending: Ending,
    /// Empty if no robot has begun it.
    pub robot: String,
    pub at: f64,
    /// What became of its load, if it was not delivered.
    pub note: String,
}

#[derive(Clone, Debug, Default)]
pub struct JobBook {
    pub open: Vec<OpenJob>,
    /// Oldest first.
    pub closed: VecDeque<Arc<ClosedJob>>,
    /// For the plans while jobs are open. They are not saved.
    pub options: Options,
    /// The service's time at the last save.
    pub clock: f64,
}

impl Job {
    /// The same job on a clock that is so much further.
    pub fn later_by(&self, time: f64) -> Self {
        Self { release: self.release + time, due: self.due.map(|due| due + time), ..self.clone() }
    }
}

impl OpenJob {
    pub fn new(job: Job) -> Self {
        Self {
            job: Arc::new(job),
            served: 0,
            carrier: None,
            is_returning: false,
            action_id: None,
            outlook: Outlook::Unplanned,
        }
    }

    /// It is cancelled with its load on board.
    pub fn turn_back(&mut self) {
        self.is_returning = true;
        self.action_id = None;
    }

    /// The stop that is to be served next, with its name as a goal.
    pub fn next_stop(&self) -> (String, JobStop) {
        if self.is_returning {
            (format!("{}/{BACK}", self.job.name), self.job.stops[0].reversed())
        } else {
            (self.job.stop_name(self.served), self.job.stops[self.served].clone())
        }
    }

    /// Their names as goals.
    pub fn stops_left(&self) -> Vec<String> {
        let later = (self.served + 1..self.job.stops.len()).filter(|_| !self.is_returning);
        [self.next_stop().0].into_iter().chain(later.map(|index| self.job.stop_name(index))).collect()
    }

    pub fn is_at_its_last_stop(&self) -> bool {
        self.is_returning || self.served + 1 == self.job.stops.len()
    }

    /// What is left of it, as goals for a plan that begins `now`.
    pub fn goals(&self, now: f64) -> Vec<Goal> {
        let mut job = self.job.later_by(-now);
        if let Some(carrier) = &self.carrier {
            job.robots = vec![carrier.clone()];
        }
        if self.is_returning {
            job.stops = vec![job.stops[0].clone(); 2];
            job.due = None;
        }
        let mut goals: Vec<Goal> =
            Arc::new(job).goals().skip(if self.is_returning { 1 } else { self.served }).collect();
        goals[0].name = self.next_stop().0;
        goals[0].after = None;
        for part in goals.iter_mut().filter_map(|goal| goal.part.as_mut()) {
            part.is_under_way = self.carrier.is_some();
        }
        goals
    }
}

impl JobBook {
    pub fn position(&self, job: &str) -> Option<usize> {
        self.open.iter().position(|open| open.job.name == job)
    }

    pub fn find_closed(&self, job: &str) -> Option<&ClosedJob> {
        self.closed.iter().map(AsRef::as_ref).find(|closed| closed.job.name == job)
    }

    /// The open job whose next stop is this goal.
    pub fn waiting_at(&self, goal: &str) -> Option<usize> {
        let (job, _) = split_stop_name(goal)?;
        self.position(job).filter(|&index| self.open[index].next_stop().0 == goal)
    }

    pub fn load_on(&self, robot: &str) -> f64 {
        self.open
            .iter()
            .filter(|open| open.carrier.as_deref() == Some(robot))
            .fold(0.0, |sum, open| sum + open.job.carried())
    }

    /// Closes a job's next stop, and with the last the job.
    pub fn serve(&mut self, index: usize, robot: &str, now: f64) {
        let open = &mut self.open[index];
        open.carrier = Some(robot.into());
        open.action_id = None;
        if open.is_returning {
            self.close(index, Ending::Cancelled, "its load is back at its first stop".into(), now);
        } else if open.is_at_its_last_stop() {
            self.close(index, Ending::Done, String::new(), now);
        } else {
            open.served += 1;
        }
    }

    pub fn close(&mut self, index: usize, ending: Ending, note: String, now: f64) {
        let OpenJob { job, carrier, .. } = self.open.remove(index);
        self.closed.push_back(Arc::new(ClosedJob {
            job,
            ending,
            robot: carrier.unwrap_or_default(),
            at: now,
            note,
        }));
        self.closed.drain(..self.closed.len().saturating_sub(MOST_CLOSED));
    }

    /// For a service whose clock begins anew. The time for which none ran does not count.
    pub fn restart_clock(&mut self) {
        let earlier = |job: &Job| Arc::new(job.later_by(-self.clock));
        for open in &mut self.open {
            open.job = earlier(&open.job);
            open.outlook = Outlook::Unplanned;
        }
        for closed in &mut self.closed {
            *closed = Arc::new(ClosedJob {
                job: earlier(&closed.job),
                at: closed.at - self.clock,
                ..ClosedJob::clone(closed)
            });
        }
        self.clock = 0.0;
    }
}
