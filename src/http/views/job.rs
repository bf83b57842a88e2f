//! A job as JSON.

use super::{Xy, rounded, xy};
use crate::fleet::{JobState, JobStatus, without_commands};
use serde::Serialize;
use utoipa::ToSchema;

/// `blocked`: it is open, but no robot can get on with it now. `failed`: its robot is gone, with the load.
#[derive(Clone, Copy, PartialEq, Serialize, ToSchema)]
#[serde(rename_all = "snake_case")]
#[schema(as = JobState)]
pub enum JobWord {
    Waiting,
    Running,
    Blocked,
    Done,
    Cancelled,
    Failed,
}

impl From<JobState> for JobWord {
    fn from(state: JobState) -> Self {
        match state {
            JobState::Waiting => Self::Waiting,
            JobState::Running => Self::Running,
            JobState::Blocked => Self::Blocked,
            JobState::Done => Self::Done,
            JobState::Cancelled => Self::Cancelled,
            JobState::Failed => Self::Failed,
        }
    }
}

/// Its times are in seconds from now, and so negative in the past.
#[derive(Serialize, ToSchema)]
#[schema(as = Job)]
pub struct JobView<'a> {
    name: &'a str,
    state: JobWord,
    /// Who has it, or is to get it.
    #[schema(required)]
    robot: Option<&'a str>,
    stops: Vec<Xy>,
    stops_served: usize,
    /// Where its robot is to go next. After a cancel, that is the first stop.
    #[schema(required)]
    next_stop: Option<Xy>,
    /// Its load is on its robot.
    on_board: bool,
    /// It was cancelled, and its load goes back to its first stop.
    returning: bool,
    awaits_confirmation: bool,
    priority: f64,
    release: f64,
    #[schema(required)]
    due: Option<f64>,
    /// When it is expected to end, or has ended. `null` while it is in no plan, or the fleet is paused.
    #[schema(required)]
    end: Option<f64>,
    /// By how many seconds that is after it is due.
    lateness: f64,
    /// Why it is held up, or what has become of its load; or empty.
    message: String,
}

impl<'a> From<&'a JobStatus> for JobView<'a> {
    fn from(status: &'a JobStatus) -> Self {
        let job = &status.job;
        Self {
            name: &job.name,
            state: status.state.into(),
            robot: Some(status.robot.as_str()).filter(|robot| !robot.is_empty()),
            stops: job.stops.iter().map(|stop| xy(stop.place.at)).collect(),
            stops_served: status.stops_served,
            next_stop: status.next_stop.as_ref().map(|&(_, at)| xy(at)),
            on_board: status.is_on_board,
            returning: status.is_returning,
            awaits_confirmation: status.awaits_confirmation,
            priority: job.priority,
            release: rounded(status.release),
            due: job.due.map(|due| rounded(due - job.release + status.release)),
            end: status.end.map(rounded),
            lateness: rounded(status.lateness),
            message: without_commands(&status.message),
        }
    }
}
