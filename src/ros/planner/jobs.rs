//! The planner's services and its topic for jobs.

use super::Planner;
use super::plan_paths::place_in_map;
use crate::fleet::{self, Directive, Ending, JobState, Receipt};
use crate::io::actions;
use crate::model::{Error, Job, JobStop, Result, limits};
use crate::ros::shell::{Every, Inbox, LATCHED, Outbox, Shell};
use nalgebra::Isometry3;
use r2r::ServiceRequest;
use r2r::sa_recbs::msg::{self, JobList, JobReceipt, JobStatus, StopAction};
use r2r::sa_recbs::srv::{CommandJob, SubmitJobs, SubmitJobsWithActions};
use std::sync::Arc;

pub struct JobTopics {
    submissions: Inbox<ServiceRequest<SubmitJobs::Service>>,
    submissions_with_actions: Inbox<ServiceRequest<SubmitJobsWithActions::Service>>,
    cancels: Inbox<ServiceRequest<CommandJob::Service>>,
    confirmations: Inbox<ServiceRequest<CommandJob::Service>>,
    list: Outbox<JobList>,
    /// The expected ends alone are sent only this often.
    refreshes: Every,
    last_sent: Vec<JobStatus>,
}

impl JobTopics {
    pub fn new(shell: &mut Shell) -> Result<Self> {
        Ok(Self {
            list: shell.advertise("job_status", LATCHED)?,
            cancels: shell.serve("cancel_job")?,
            confirmations: shell.serve("confirm_job")?,
            submissions_with_actions: shell.serve("submit_jobs_with_actions")?,
            submissions: shell.serve("submit_jobs")?,
            refreshes: Every::new(1.0),
            last_sent: Vec::new(),
        })
    }
}

impl Planner {
    pub(super) fn take_job_requests(&mut self) {
        while let Some(request) = self.jobs.submissions.next() {
            let (success, receipts) = self.submit_jobs(&request.message.jobs, &[], &request.message.frame_id);
            self.respond(request, SubmitJobs::Response { success, receipts });
        }
        while let Some(request) = self.jobs.submissions_with_actions.next() {
            let SubmitJobsWithActions::Request { jobs, actions, frame_id } = &request.message;
            let (success, receipts) = self.submit_jobs(jobs, actions, frame_id);
            self.respond(request, SubmitJobsWithActions::Response { success, receipts });
        }
        let name = |request: &CommandJob::Request| request.job.chars().take(limits::NAME_BYTES).collect();
        while let Some(request) = self.jobs.cancels.next() {
            let (job, is_unloaded) = (name(&request.message), request.message.unloaded);
            let (success, message) = self.direct(Directive::CancelJob { job, is_unloaded });
            self.respond(request, CommandJob::Response { success, message });
        }
        while let Some(request) = self.jobs.confirmations.next() {
            let (success, message) = if request.message.unloaded {
                (false, "`unloaded` is for cancel_job; leave it false".into())
            } else {
                self.direct(Directive::Confirm(name(&request.message)))
            };
            self.respond(request, CommandJob::Response { success, message });
        }
    }

    /// Returns whether each was taken, and their receipts.
    fn submit_jobs(
        &mut self,
        messages: &[msg::Job],
        actions: &[StopAction],
        frame: &str,
    ) -> (bool, Vec<JobReceipt>) {
        let receipts = match self.read_jobs(messages, actions, frame) {
            Ok(jobs) => {
                let time = self.time();
                self.service.submit(jobs, &self.config.job_options, time)
            }
            Err(error) => vec![Receipt::Invalid(error.to_string()); messages.len()],
        };
        let success =
            receipts.iter().all(|receipt| matches!(receipt, Receipt::Accepted | Receipt::Repeat(_)));
        (success, messages.iter().zip(receipts).map(|(job, answer)| receipt(&job.name, answer)).collect())
    }

    /// An action that is unreadable or has no stop refuses them all: some job would be done without it.
    fn read_jobs(&mut self, messages: &[msg::Job], actions: &[StopAction], frame: &str) -> Result<Vec<Job>> {
        limits::check_count("jobs", messages.len(), limits::OPEN_STOPS)?;
        limits::check_count("actions", actions.len(), limits::OPEN_STOPS)?;
        let to_map = self.to_map(frame)?;
        let mut jobs: Vec<Job> = messages.iter().map(|message| job(message, to_map)).collect();
        for (number, action) in (1..).zip(actions) {
            attach(action, &mut jobs).map_err(|error| error.within(format!("action {number}")))?;
        }
        Ok(jobs)
    }

    pub(super) fn report_jobs(&mut self, jobs: &[fleet::JobStatus]) {
        let list = JobList { header: self.header(), jobs: jobs.iter().map(job_status).collect() };
        let gist = |job: &JobStatus| (job.state, job.stops_served, job.awaits_confirmation);
        let is_same = |(old, new): (&JobStatus, &JobStatus)| {
            gist(old) == gist(new) && old.name == new.name && old.robot == new.robot
        };
        let has_changed = self.jobs.last_sent.len() != list.jobs.len()
            || !self.jobs.last_sent.iter().zip(&list.jobs).all(is_same);
        if self.jobs.refreshes.is_due(self.shell.uptime()) || has_changed {
            self.jobs.list.send(&list);
            self.jobs.last_sent = list.jobs;
        }
    }
}

fn job(message: &msg::Job, to_map: Isometry3<f64>) -> Job {
    let stop = |stop: &msg::JobStop| JobStop {
        place: place_in_map(&stop.position, stop.has_yaw.then_some(stop.yaw), to_map),
        dwell: stop.dwell,
        confirm: stop.confirm,
        action: None,
    };
    Job {
        name: message.name.clone(),
        stops: message.stops.iter().map(stop).collect(),
        load: message.load,
        release: message.release,
        due: Some(message.due).filter(|&due| due != 0.0),
        priority: if message.priority == 0.0 { 1.0 } else { message.priority },
        robots: message.robots.clone(),
    }
}

fn attach(action: &StopAction, jobs: &mut [Job]) -> Result<()> {
    let job = jobs.iter_mut().find(|job| job.name == action.job);
    let index = (action.stop as usize).checked_sub(1);
    let stop = job.and_then(|job| job.stops.get_mut(index?)).filter(|stop| stop.action.is_none());
    let stop = stop.ok_or_else(|| {
        Error::invalid("its job has no such stop, or that has another action; stops count from 1")
    })?;
    stop.action = Some(Arc::new(actions::from_json(&action.type_, &action.parameters)?));
    Ok(())
}

fn receipt(name: &str, receipt: Receipt) -> JobReceipt {
    let (result, message) = match receipt {
        Receipt::Accepted => (JobReceipt::ACCEPTED as u8, String::new()),
        Receipt::Repeat(None | Some(Ending::Done)) => (JobReceipt::REPEAT as u8, String::new()),
        Receipt::Repeat(Some(Ending::Cancelled)) => (JobReceipt::REPEAT as u8, "it was cancelled".into()),
        Receipt::Repeat(Some(Ending::Failed)) => (JobReceipt::REPEAT as u8, "it has failed".into()),
        Receipt::Conflict(why) => (JobReceipt::CONFLICT as u8, why),
        Receipt::Invalid(why) => (JobReceipt::INVALID as u8, why),
        Receipt::NotNow(why) => (JobReceipt::NOT_NOW as u8, why),
    };
    JobReceipt { name: name.chars().take(limits::NAME_BYTES).collect(), result, message }
}

fn job_status(status: &fleet::JobStatus) -> JobStatus {
    JobStatus {
        name: status.job.name.clone(),
        state: match status.state {
            JobState::Waiting => JobStatus::WAITING as u8,
            JobState::Running => JobStatus::RUNNING as u8,
            JobState::Done => JobStatus::DONE as u8,
            JobState::Cancelled => JobStatus::CANCELLED as u8,
            JobState::Blocked => JobStatus::BLOCKED as u8,
            JobState::Failed => JobStatus::FAILED as u8,
        },
        robot: status.robot.clone(),
        stops: status.job.stops.len() as u32,
        stops_served: status.stops_served as u32,
        on_board: status.is_on_board,
        awaits_confirmation: status.awaits_confirmation,
        release: status.release,
        has_end: status.end.is_some(),
        end: status.end.unwrap_or(0.0),
        lateness: status.lateness,
        message: status.message.clone(),
    }
}
