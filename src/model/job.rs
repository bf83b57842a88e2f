//! Jobs: loads that one robot takes from stop to stop.

use super::{Action, Error, Place, Result, limits};
use std::sync::Arc;

#[derive(Clone, Debug, PartialEq)]
pub struct Job {
    pub name: String,
    pub stops: Vec<JobStop>,
    /// On board from the first stop to the last.
    pub load: f64,
    pub release: f64,
    pub due: Option<f64>,
    pub priority: f64,
    /// Who may do it; empty for anyone.
    pub robots: Vec<String>,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct JobStop {
    pub place: Place,
    pub dwell: f64,
    /// In a live fleet the robot waits there until somebody confirms it.
    pub confirm: bool,
    /// A vehicle carries it out there, and `dwell` is only an estimate then.
    pub action: Option<Arc<Action>>,
}

impl Default for Job {
    fn default() -> Self {
        Self {
            name: String::new(),
            stops: Vec::new(),
            load: 1.0,
            release: 0.0,
            due: None,
            priority: 1.0,
            robots: Vec::new(),
        }
    }
}

impl JobStop {
    pub fn validate(&self) -> Result<()> {
        self.place.validate()?;
        limits::check_range("dwell", self.dwell, limits::DWELL)?;
        self.action.as_deref().map_or(Ok(()), Action::validate)
    }

    /// This stop, for a load that is brought back. A `pick` is undone by a `drop`, and any other action by hand.
    pub fn reversed(&self) -> Self {
        match self.action.as_deref() {
            Some(pick) if pick.kind == "pick" => Self {
                action: Some(Arc::new(Action { kind: "drop".into(), ..pick.clone() })),
                ..self.clone()
            },
            Some(_) => Self { action: None, confirm: true, ..self.clone() },
            None => self.clone(),
        }
    }
}

impl Job {
    /// In seconds or steps: the usual patience.
    pub const PATIENCE: f64 = 600.0;

    pub fn validate(&self) -> Result<()> {
        let checks = || {
            limits::check_count("bytes in its name", self.name.len(), limits::JOB_NAME_BYTES)?;
            if self.stops.is_empty() {
                return Err(Error::invalid("it has no stops; list at least one under `stops`"));
            }
            limits::check_count("stops", self.stops.len(), limits::STOPS)?;
            for (number, stop) in (1..).zip(&self.stops) {
                stop.validate().map_err(|error| error.within(format!("stop {number}")))?;
            }
            limits::check_range("load", self.load, limits::LOAD)?;
            limits::check_range("priority", self.priority, limits::PRIORITY)?;
            limits::check_range("release", self.release, limits::RELEASE)?;
            limits::check_range("due", self.due.unwrap_or(0.0), limits::DUE)
        };
        let name: String = self.name.chars().take(limits::JOB_NAME_BYTES).collect();
        checks().map_err(|error| error.within(format!("job {name:?}")))
    }

    /// A job of one stop carries nothing.
    pub fn carried(&self) -> f64 {
        if self.stops.len() > 1 { self.load } else { 0.0 }
    }

    pub fn has_actions(&self) -> bool {
        self.stops.iter().any(|stop| stop.action.is_some())
    }

    pub fn stop_name(&self, index: usize) -> String {
        format!("{}/{}", self.name, index + 1)
    }
}
