//! What is open and what is done, and the only writer of what outlives the process.

use super::Ledger;
use super::jobs::{JobBook, OpenJob, Outlook};
use super::rules::Rule;
use crate::model::{Error, Polygon, Result};
use std::collections::{BTreeMap, BTreeSet};

/// The pause, in seconds, before a save that failed is tried again.
const SAVE_RETRY: f64 = 1.0;
/// While jobs are open, the longest time between two saves. A crash sets their clocks back by no more.
const SAVE_PERIOD: f64 = 10.0;

/// What a restarted service must know.
#[derive(Clone, Debug, Default)]
pub struct Memory {
    pub ledger: Ledger,
    pub jobs: JobBook,
    /// An operator has paused the whole fleet. A shutdown holds the fleet too, but is no pause.
    pub is_paused: bool,
    /// The robots that an operator has paused.
    pub paused: BTreeSet<String>,
    /// The robots whose adapters may have left them driving, or elsewhere than their last pose.
    pub under_way: BTreeSet<String>,
    /// The zones that an operator has closed, or with `false` opened.
    pub zones: BTreeMap<String, bool>,
    /// The areas that an operator has drawn and closed.
    pub areas: BTreeMap<String, Polygon>,
}

impl Memory {
    pub fn has_open_work(&self) -> bool {
        !self.ledger.open.is_empty() || !self.ledger.ends.is_empty() || !self.jobs.open.is_empty()
    }

    pub fn has_had_work(&self) -> bool {
        self.has_open_work() || self.ledger.given > 0 || !self.jobs.closed.is_empty()
    }
}

/// Where the memory is kept. A save replaces all of it or nothing.
pub trait Store: Send {
    fn save(&mut self, memory: &Memory) -> Result<()>;
}

/// A change to the mission takes effect only once it is saved, so a crash neither loses a goal nor serves one twice.
/// A change that makes robots stand takes effect at once, and is saved when that can be done.
#[derive(Default)]
pub struct Work {
    memory: Memory,
    store: Option<Box<dyn Store>>,
    /// Why the last save failed, and when.
    failure: Option<(Error, f64)>,
}

impl Work {
    pub fn new(mut memory: Memory, store: Box<dyn Store>) -> Self {
        memory.jobs.restart_clock();
        Self { memory, store: Some(store), failure: None }
    }

    pub fn memory(&self) -> &Memory {
        &self.memory
    }

    pub fn ledger(&self) -> &Ledger {
        &self.memory.ledger
    }

    pub fn jobs(&self) -> &JobBook {
        &self.memory.jobs
    }

    pub fn failure(&self) -> Option<&Error> {
        self.failure.as_ref().map(|(error, _)| error)
    }

    fn save(&mut self, now: f64) -> Result<()> {
        self.memory.jobs.clock = now;
        let saved = self.store.as_mut().map_or(Ok(()), |store| store.save(&self.memory));
        self.failure = saved.clone().err().map(|error| (error, now));
        saved
    }

    /// Tries again if the last save failed, and keeps the times of open jobs fresh.
    pub fn tick(&mut self, now: f64) {
        let is_due = match &self.failure {
            Some((_, at)) => now - at >= SAVE_RETRY,
            None => !self.jobs().open.is_empty() && now - self.jobs().clock >= SAVE_PERIOD,
        };
        if is_due {
            _ = self.save(now);
        }
    }

    /// Takes a new ledger, if it can be saved.
    pub fn commit(&mut self, ledger: Ledger, now: f64) -> Result<()> {
        let before = std::mem::replace(&mut self.memory.ledger, ledger);
        let saved = self.save(now);
        if saved.is_err() {
            self.memory.ledger = before;
        }
        saved
    }

    /// The same for the jobs.
    pub fn commit_jobs(&mut self, jobs: JobBook, now: f64) -> Result<()> {
        let before = std::mem::replace(&mut self.memory.jobs, jobs);
        let saved = self.save(now);
        if saved.is_err() {
            self.memory.jobs = before;
        }
        saved
    }

    /// Closes a goal, or a job's stop, whose service began at `since`. Returns whether it was open.
    pub fn serve(&mut self, goal: &str, robot: &str, since: f64, now: f64) -> Result<bool> {
        let is_goal = self.ledger().find(goal).is_some();
        let job = self.jobs().waiting_at(goal).filter(|_| !is_goal);
        let serve = |memory: &mut Memory| match job {
            Some(job) => memory.jobs.serve(job, robot, now),
            None => memory.ledger.serve(goal, robot, since),
        };
        if !is_goal && job.is_none() {
            return Ok(false);
        }
        if self.store.is_none() || !Rule::ServiceIsSaved.holds() {
            self.amend(now, serve);
            return Ok(true);
        }
        if let Some(error) = self.failure() {
            return Err(error.clone());
        }
        let before = self.memory.clone();
        serve(&mut self.memory);
        if let Err(error) = self.save(now) {
            self.memory = before;
            return Err(error);
        }
        Ok(true)
    }

    /// Makes a change whether or not it can be saved now.
    pub fn amend(&mut self, now: f64, change: impl FnOnce(&mut Memory)) {
        change(&mut self.memory);
        _ = self.save(now);
    }

    /// Notes on whose route each open goal is, or why it is on none. That is not saved.
    pub fn assign(&mut self, fate: impl Fn(&str) -> Option<Result<String, String>>) {
        for open in &mut self.memory.ledger.open {
            if let Some(fate) = fate(&open.goal.name) {
                open.robot = fate;
            }
        }
    }

    /// The same for the jobs.
    pub fn forecast(&mut self, outlook: impl Fn(&OpenJob) -> Outlook) {
        for open in &mut self.memory.jobs.open {
            open.outlook = outlook(open);
        }
    }
}
