//! Goals. To the solvers, each stop of a job is a goal too, with terms.

use super::{Job, Place, Result, limits};
use std::sync::Arc;

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Goal {
    pub name: String,
    pub place: Place,
    /// Who may serve it; empty for anyone.
    pub robots: Vec<String>,
    pub dwell: f64,
    /// A goal that the same robot serves earlier.
    pub after: Option<String>,
    pub part: Option<JobPart>,
    /// For how long a running fleet has had it. A job's stop has its job's release instead.
    pub age: f64,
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

impl Terms {
    /// Of a place that only has to be passed.
    pub const NONE: Self = Self { release: 0.0, due: f64::INFINITY, weight: 0.0, load: 0.0 };
    /// For rounding in sums of loads.
    pub const LOAD_SLACK: f64 = 1e-9;
}

impl Goal {
    pub fn validate(&self) -> Result<()> {
        let checks =
            self.place.validate().and_then(|()| limits::check_range("dwell", self.dwell, limits::DWELL));
        checks.map_err(|error| error.within(format!("goal {:?}", self.name)))
    }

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

impl Job {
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
