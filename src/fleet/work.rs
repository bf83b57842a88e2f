//! What is open and what is done, and the only writer of what outlives the process.

use super::Ledger;
use super::rules::Rule;
use crate::model::{Error, Result};
use std::collections::BTreeSet;

/// The pause, in seconds, before a save that failed is tried again.
const SAVE_RETRY: f64 = 1.0;

/// What a restarted service must know.
#[derive(Clone, Debug, Default)]
pub struct Memory {
    pub ledger: Ledger,
    /// The robots that an operator has paused.
    pub paused: BTreeSet<String>,
    /// The robots whose adapters may have left them driving, or elsewhere than their last pose.
    pub under_way: BTreeSet<String>,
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
    pub fn new(memory: Memory, store: Box<dyn Store>) -> Self {
        Self { memory, store: Some(store), failure: None }
    }

    pub fn memory(&self) -> &Memory {
        &self.memory
    }

    pub fn ledger(&self) -> &Ledger {
        &self.memory.ledger
    }

    pub fn failure(&self) -> Option<&Error> {
        self.failure.as_ref().map(|(error, _)| error)
    }

    fn save(&mut self, now: f64) -> Result<()> {
        let saved = self.store.as_mut().map_or(Ok(()), |store| store.save(&self.memory));
        self.failure = saved.clone().err().map(|error| (error, now));
        saved
    }

    /// Tries again if the last save failed.
    pub fn tick(&mut self, now: f64) {
        if self.failure.as_ref().is_some_and(|(_, at)| now - at >= SAVE_RETRY) {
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

    /// Closes a goal whose service began at `since`. Returns false if that cannot be saved.
    pub fn serve(&mut self, goal: &str, robot: &str, since: f64, now: f64) -> bool {
        if self.store.is_none() || !Rule::ServiceIsSaved.holds() {
            self.amend(now, |memory| memory.ledger.serve(goal, robot, since));
            return true;
        }
        if self.failure.is_some() {
            return false;
        }
        let mut ledger = self.ledger().clone();
        ledger.serve(goal, robot, since);
        self.commit(ledger, now).is_ok()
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
}
