//! An action of a stop that a vehicle was given, and what has become of it.

use super::incoming::{State, Status};
use crate::fleet::ActionReport;

const PREFIX: &str = "recbs-action-";

pub struct Deed {
    pub id: u64,
    progress: Progress,
}

#[derive(PartialEq)]
enum Progress {
    Sent,
    Running,
    /// With its failure, if any.
    Ended(Option<String>),
}

impl Deed {
    pub fn new(id: u64) -> Self {
        Self { id, progress: Progress::Sent }
    }

    /// For an action that an earlier run was to have carried out. It is never taken to be undone for want of a trace.
    pub fn inherited(id: u64) -> Self {
        Self { id, progress: Progress::Running }
    }

    pub fn action_id(&self) -> String {
        format!("{PREFIX}{}", self.id)
    }

    pub fn is_open(&self) -> bool {
        !matches!(self.progress, Progress::Ended(_))
    }

    pub fn follow(&mut self, state: &State) {
        let id = self.action_id();
        let Some(action) = state.actions().find(|action| action.action_id == id) else {
            if self.progress == Progress::Running {
                self.fail(
                    "after a restart it shows no trace of the action, which may or may not have been done"
                        .into(),
                );
            }
            return;
        };
        match action.action_status {
            Status::Finished => self.progress = Progress::Ended(None),
            Status::Failed => self.fail(state.failure_of(action)),
            Status::Open => self.progress = Progress::Running,
        }
    }

    /// The first reason stands.
    pub fn fail(&mut self, why: String) {
        if self.is_open() {
            self.progress = Progress::Ended(Some(why));
        }
    }

    pub fn report(&self) -> Option<ActionReport> {
        let Progress::Ended(failure) = &self.progress else { return None };
        Some(ActionReport { id: self.id, failure: failure.clone() })
    }
}
