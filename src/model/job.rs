//! Jobs: loads that one robot takes from stop to stop. To the solvers, each stop is a goal with terms.

use super::{Action, Error, Goal, Place, Result, limits};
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

/// What makes a goal the stop of a job.
#[derive(Clone, Debug, PartialEq)]
pub struct JobPart {
    pub job: Arc<Job>,
    pub index: usize,
    /// The job has begun, and its load counts among that of its robot.
    pub is_under_way: bool,
}

/// What a goal asks beyond its place. A plain goal is a job of one stop.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Terms {
    pub release: f64,
    /// Infinite for none.
    pub due: f64,
    /// What its end counts in the leadtime.
    pub weight: f64,
    /// What comes on board there, or with a minus goes off.
    pub load: f64,
}

/// What a robot can carry, and what it has on board at its start.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Cargo {
    pub capacity: f64,
    pub load: f64,
}

impl Default for Cargo {
    fn default() -> Self {
        Self { capacity: 1.0, load: 0.0 }
    }
}

impl Default for Job {
    fn default() -> Self {
        let (name, stops, robots) = Default::default();
        Self { name, stops, load: 1.0, release: 0.0, due: None, priority: 1.0, robots }
    }
}

impl Terms {
    /// Of a place that only has to be passed.
    pub const NONE: Self = Self { release: 0.0, due: f64::INFINITY, weight: 0.0, load: 0.0 };
    /// For rounding in sums of loads.
    pub const LOAD_SLACK: f64 = 1e-9;
}

impl JobStop {
    fn validate(&self) -> Result<()> {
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

    /// All its stops, each after the one before it.
    pub fn goals(self: &Arc<Self>) -> impl Iterator<Item = Goal> {
        self.stops.iter().enumerate().map(|(index, stop)| Goal {
            name: self.stop_name(index),
            place: stop.place,
            robots: self.robots.clone(),
            dwell: stop.dwell,
            after: index.checked_sub(1).map(|before| self.stop_name(before)),
            part: Some(JobPart { job: self.clone(), index, is_under_way: false }),
            age: 0.0,
        })
    }
}

impl Goal {
    pub fn job(&self) -> Option<&Arc<Job>> {
        self.part.as_ref().map(|part| &part.job)
    }

    pub fn terms(&self) -> Terms {
        let Some(JobPart { job, index, is_under_way }) = &self.part else {
            return Terms { release: 0.0 - self.age, weight: 1.0, ..Terms::NONE };
        };
        let terms = Terms { release: job.release, ..Terms::NONE };
        if index + 1 == job.stops.len() {
            Terms {
                due: job.due.unwrap_or(f64::INFINITY),
                weight: job.priority,
                load: -job.carried(),
                ..terms
            }
        } else if *index == 0 && !is_under_way {
            Terms { load: job.load, ..terms }
        } else {
            terms
        }
    }
}
