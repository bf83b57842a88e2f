//! What the service knows of each job, for showing.

use super::Service;
use super::mission::Phase;
use crate::fleet::jobs::{ClosedJob, Ending, OpenJob, Outlook, split_stop_name};
use crate::model::{Job, Point};
use std::collections::HashMap;
use std::sync::Arc;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum JobState {
    /// No robot has begun it.
    Waiting,
    Running,
    Done,
    Cancelled,
    /// It is open, but no robot can get on with it now.
    Blocked,
    Failed,
}

#[derive(Clone, Debug, PartialEq)]
pub struct JobStatus {
    pub job: Arc<Job>,
    pub state: JobState,
    /// Who has it or is to get it; empty for nobody.
    pub robot: String,
    pub stops_served: usize,
    /// Its name as a goal, and its place.
    pub next_stop: Option<(String, Point)>,
    pub is_on_board: bool,
    /// It was cancelled, and its load goes back.
    pub is_returning: bool,
    pub awaits_confirmation: bool,
    /// In seconds from now: its release, and when it is expected to end or has ended.
    pub release: f64,
    pub end: Option<f64>,
    /// By how many seconds that is after it is due.
    pub lateness: f64,
    /// Why it is blocked, or what becomes of its load.
    pub message: String,
}

impl JobState {
    pub fn is_open(self) -> bool {
        matches!(self, Self::Waiting | Self::Running | Self::Blocked)
    }
}

impl Service {
    /// The latest that have ended, oldest first, and then those that are open.
    pub fn jobs(&self) -> Vec<JobStatus> {
        let serving = self
            .members
            .iter()
            .enumerate()
            .filter_map(|(index, member)| Some((member.assignment.serving()?.goal.as_str(), index)));
        let (book, serving) = (self.work.jobs(), serving.collect());
        let closed = book.closed.iter().map(|closed| self.closed_status(closed));
        closed.chain(book.open.iter().map(|open| self.open_status(open, &serving))).collect()
    }

    /// The jobs at whose stops robots have waited for a confirmation as long as was estimated.
    pub fn overdue_confirmations(&self) -> impl Iterator<Item = String> {
        let dwells = self.members.iter().filter_map(|member| member.assignment.serving());
        let overdue = dwells.filter(|dwell| dwell.awaits_confirmation() && dwell.has_had_its_time(self.now));
        overdue.filter_map(|dwell| split_stop_name(&dwell.goal)).map(|(job, _)| job.into())
    }

    fn job_status(&self, job: &Arc<Job>, state: JobState, ends_at: Option<f64>) -> JobStatus {
        JobStatus {
            job: job.clone(),
            state,
            robot: String::new(),
            stops_served: 0,
            next_stop: None,
            is_on_board: false,
            is_returning: false,
            awaits_confirmation: false,
            release: job.release - self.now,
            end: ends_at.map(|at| at - self.now),
            lateness: ends_at.zip(job.due).map_or(0.0, |(end, due)| (end - due).max(0.0)),
            message: String::new(),
        }
    }

    fn closed_status(&self, ClosedJob { job, ending, robot, at, note }: &ClosedJob) -> JobStatus {
        let status = JobStatus {
            robot: robot.clone(),
            message: note.clone(),
            ..self.job_status(job, JobState::Done, Some(*at))
        };
        match ending {
            Ending::Done => JobStatus { stops_served: job.stops.len(), ..status },
            Ending::Cancelled => JobStatus { state: JobState::Cancelled, lateness: 0.0, ..status },
            Ending::Failed => JobStatus {
                state: JobState::Failed,
                is_on_board: job.carried() > 0.0,
                lateness: 0.0,
                ..status
            },
        }
    }

    /// `serving` has the robot of each goal that is being served.
    fn open_status(&self, open: &OpenJob, serving: &HashMap<&str, usize>) -> JobStatus {
        let (goal, stop) = open.next_stop();
        let name = &open.job.name;
        let index = serving.get(goal.as_str()).copied();
        let server = index.map(|index| self.members[index].robot.name.as_str());
        let act = index.and_then(|index| self.act(index));
        let failure = index.filter(|&index| self.has_failed_to_act(index)).map(|index| self.describe(index));
        let (planned_for, ends_at) = match &open.outlook {
            Outlook::Planned { robot, ends_at } => (Some(robot.as_str()), Some(ends_at.max(self.now))),
            _ => (None, None),
        };
        let holder = open.carrier.as_deref().or(server);
        let is_on_board = open.carrier.is_some() && open.job.carried() > 0.0;
        let hindrance = match (&open.outlook, self.mission.phase()) {
            (_, Phase::Stopped) if !self.dispatcher.has_news() && open.job.release <= self.now => {
                Some("the fleet was stopped; resume it to go on (`mission resume`)")
            }
            (Outlook::Blocked(why), _) if server.is_none() => Some(why.as_str()),
            _ => None,
        };
        let (state, message) = match (hindrance, holder) {
            _ if failure.is_some() => (JobState::Blocked, failure.unwrap_or_default()),
            (Some(why), Some(robot)) if is_on_board => (
                JobState::Blocked,
                format!(
                    "{why}. Its load is on {robot}; if you take it off, cancel the job as unloaded (`mission cancel {name} --unloaded`)"
                ),
            ),
            (Some(why), _) => (JobState::Blocked, why.into()),
            (None, Some(_)) if open.is_returning => {
                (JobState::Running, "it was cancelled, and its load goes back to its first stop".into())
            }
            (None, Some(_)) => (JobState::Running, String::new()),
            (None, None) => (JobState::Waiting, self.why_no_job_begins().unwrap_or_default()),
        };
        JobStatus {
            robot: holder.or(planned_for).unwrap_or_default().into(),
            stops_served: open.served,
            next_stop: Some((goal, stop.place.at)),
            is_on_board,
            is_returning: open.is_returning,
            awaits_confirmation: server.is_some() && act.map_or(stop.confirm, |act| act.failure.is_some()),
            message,
            ..self.job_status(
                &open.job,
                state,
                ends_at.filter(|_| hindrance.is_none() && !self.mission.is_held()),
            )
        }
    }

    fn why_no_job_begins(&self) -> Option<String> {
        if self.mission.is_held() || self.mission.phase() == Phase::Restored {
            return Some("the fleet is paused".into());
        }
        if self.mission.is_running() {
            return None;
        }
        let unseen = self.check_all_seen().err().map(|names| format!("no pose from {} yet", names[0]));
        self.floor.is_none().then(|| "no map yet".into()).or(unseen)
    }
}
