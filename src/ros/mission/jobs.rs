//! `mission` and jobs: sending them, listing them, and what there is to say as they go on.

use super::{PATIENCE, call, silence};
use crate::cli::terminal::{note, print};
use crate::cli::words::{printable, shortened};
use crate::io::actions::parameters_json;
use crate::model::{Error, Job, JobStop, Result, check_names};
use crate::ros::convert;
use crate::ros::shell::{Inbox, LATCHED, Shell};
use r2r::sa_recbs::msg::{self, JobList, JobReceipt, JobStatus};
use r2r::sa_recbs::srv::{CommandJob, SubmitJobs, SubmitJobsWithActions};
use std::collections::{HashMap, HashSet};
use std::time::Duration;

/// In the order of the message's constants.
const STATES: [&str; 6] = ["waiting", "running", "done", "cancelled", "blocked", "failed"];
/// Of the jobs that have ended, `mission jobs` lists only the last.
const MOST_ENDED: usize = 20;

/// The jobs that the planner has taken, and how many it has not.
#[derive(Default)]
pub struct Sent {
    pub names: HashSet<String>,
    pub refused: usize,
}

/// Follows the jobs' states.
pub struct JobWatch {
    lists: Inbox<JobList>,
    /// What was last said of each job; `None` before the first list.
    said: Option<HashMap<String, String>>,
    /// The caller's own jobs that are open, and those that have ended otherwise than done.
    pub open: HashSet<String>,
    pub undone: Vec<String>,
    /// Why one of its own is blocked, if all that are open are.
    pub blocked: Option<String>,
    /// Whether a list has had all its own jobs.
    was_listed: bool,
    /// Whether any has gone from the list since, as after a restart without a state file.
    pub are_forgotten: bool,
}

fn is_open(job: &JobStatus) -> bool {
    [JobStatus::WAITING as u8, JobStatus::RUNNING as u8, JobStatus::BLOCKED as u8].contains(&job.state)
}

fn state(job: &JobStatus) -> &'static str {
    STATES.get(usize::from(job.state)).unwrap_or(&"unknown")
}

fn message(job: &Job) -> Result<msg::Job> {
    // ROS cannot carry every name.
    check_names("job", [job.name.as_str()])?;
    job.robots.iter().try_for_each(|robot| check_names("robot", [robot.as_str()]))?;
    let stop = |&JobStop { place, dwell, confirm, .. }: &JobStop| msg::JobStop {
        position: convert::point(place.at),
        has_yaw: place.yaw.is_some(),
        yaw: place.yaw.unwrap_or(0.0),
        dwell,
        confirm,
    };
    // In the message, a zero stands for the default.
    job.validate()?;
    Ok(msg::Job {
        name: job.name.clone(),
        stops: job.stops.iter().map(stop).collect(),
        load: job.load,
        release: job.release,
        due: job.due.map_or(0.0, |due| if due == 0.0 { f64::MIN_POSITIVE } else { due }),
        priority: job.priority,
        robots: job.robots.clone(),
    })
}

fn actions(job: &Job) -> impl Iterator<Item = msg::StopAction> {
    (1..).zip(&job.stops).filter_map(|(stop, JobStop { action, .. })| {
        let action = action.as_deref()?;
        Some(msg::StopAction {
            job: job.name.clone(),
            stop,
            type_: action.kind.clone(),
            parameters: parameters_json(action),
        })
    })
}

/// Jobs without actions go to the plain service, which an older security policy allows too.
fn submit(shell: &mut Shell, request: SubmitJobsWithActions::Request) -> Result<Vec<JobReceipt>> {
    let is_final =
        |receipts: &[JobReceipt]| receipts.iter().all(|receipt| receipt.result != JobReceipt::NOT_NOW as u8);
    if request.actions.is_empty() {
        let request = SubmitJobs::Request { jobs: request.jobs, frame_id: request.frame_id };
        return Ok(call::<SubmitJobs::Service>(shell, "submit_jobs", &request, |response| {
            is_final(&response.receipts)
        })?
        .receipts);
    }
    Ok(call::<SubmitJobsWithActions::Service>(shell, "submit_jobs_with_actions", &request, |response| {
        is_final(&response.receipts)
    })?
    .receipts)
}

/// Names each job that is refused, and sends the others all the same.
pub fn send(shell: &mut Shell, jobs: &[Result<Job>]) -> Result<Sent> {
    let (mut request, mut refusals) = (SubmitJobsWithActions::Request::default(), Vec::new());
    for job in jobs {
        match job.clone().and_then(|job| message(&job)) {
            Ok(message) => {
                request.jobs.push(message);
                request.actions.extend(job.iter().flat_map(actions));
            }
            Err(error) => refusals.push(error.to_string()),
        }
    }

    let (mut names, mut repeats) = (HashSet::new(), 0);
    for receipt in submit(shell, request)? {
        let is_repeat = receipt.result == JobReceipt::REPEAT as u8;
        if is_repeat && !receipt.message.is_empty() {
            let (name, why) = (receipt.name, receipt.message);
            refusals.push(format!(
                "job {name:?} was sent before, and {why}; to have it done, give it a new name"
            ));
        } else if is_repeat || receipt.result == JobReceipt::ACCEPTED as u8 {
            repeats += usize::from(is_repeat);
            names.insert(receipt.name);
        } else if receipt.result == JobReceipt::NOT_NOW as u8 {
            refusals.push(format!("job {:?}: {}", receipt.name, receipt.message));
        } else {
            refusals.push(receipt.message);
        }
    }
    for refusal in &refusals {
        note(&format!("refused: {}", printable(refusal)));
    }
    let known = if repeats > 0 {
        format!("; it knew {repeats} of them, which keep their times and are not done again")
    } else {
        String::new()
    };
    print(&format!("the planner has taken {} of {} jobs{known}", jobs.len() - refusals.len(), jobs.len()))?;
    Ok(Sent { names, refused: refusals.len() })
}

/// Calls `cancel_job` or `confirm_job`.
pub fn command(shell: &mut Shell, service: &str, job: String, unloaded: bool) -> Result<()> {
    let response =
        call::<CommandJob::Service>(shell, service, &CommandJob::Request { job, unloaded }, |_| true)?;
    if response.success {
        print(&printable(&response.message))
    } else {
        Err(Error::invalid(printable(&response.message)))
    }
}

fn fetch(shell: &mut Shell) -> Result<Vec<JobStatus>> {
    let (mut lists, deadline) =
        (shell.subscribe::<JobList>("job_status", LATCHED)?, shell.uptime() + PATIENCE);
    loop {
        if let Some(list) = lists.next() {
            return Ok(list.jobs);
        }
        if !shell.spin(Duration::from_millis(50)) || shell.uptime() > deadline {
            return Err(silence("job_status"));
        }
    }
}

/// For `mission status`, if there are any jobs.
pub fn tally(shell: &mut Shell) -> Result<Option<String>> {
    let jobs = fetch(shell)?;
    let count = |word: &&str| {
        let count = jobs.iter().filter(|job| state(job) == *word).count();
        (count > 0).then(|| format!("{count} {word}"))
    };
    let counts: Vec<String> = STATES.iter().filter_map(count).collect();
    Ok((!jobs.is_empty()).then(|| format!("of the jobs, {}", counts.join(", "))))
}

pub fn list(shell: &mut Shell) -> Result<()> {
    let jobs = fetch(shell)?;
    let ended = jobs.iter().filter(|job| !is_open(job)).count();
    print(&format!("{} jobs are open, and {ended} have ended", jobs.len() - ended))?;
    for job in jobs.iter().skip(ended.saturating_sub(MOST_ENDED)) {
        let end = match job.end {
            _ if is_open(job) && job.release > 0.0 => format!("released in {:.0} s", job.release),
            _ if !job.has_end => String::new(),
            end if is_open(job) => format!("ends in {end:.0} s"),
            end => format!("{:.0} s ago", end.abs()),
        };
        let late = if job.lateness > 0.0 { format!(", {:.0} s late", job.lateness) } else { String::new() };
        let wait = if job.awaits_confirmation { "waits for `mission confirm`" } else { "" };
        let more: Vec<&str> =
            [job.message.as_str(), wait].into_iter().filter(|words| !words.is_empty()).collect();
        let (name, robot) = (shortened(&job.name, 24), shortened(&job.robot, 12));
        let stops =
            if is_open(job) { format!("{}/{} stops, ", job.stops_served, job.stops) } else { String::new() };
        let when = format!("{stops}{end}{late}");
        let line = format!(
            "  {name:<16} {:<9} {robot:<8} {}  {}",
            state(job),
            when.trim_end_matches(", "),
            printable(&more.join("; "))
        );
        print(line.trim_end())?;
    }
    Ok(())
}

impl JobWatch {
    pub fn new(shell: &mut Shell, own: HashSet<String>) -> Result<Self> {
        Ok(Self {
            lists: shell.subscribe("job_status", LATCHED.keep_last(5))?,
            said: None,
            open: own,
            undone: Vec::new(),
            blocked: None,
            was_listed: false,
            are_forgotten: false,
        })
    }

    /// A line for each job that has changed. What had ended before the watching began is no news.
    pub fn news(&mut self) -> Vec<String> {
        let mut lines = Vec::new();
        for list in self.lists.by_ref() {
            let mut said = HashMap::new();
            for job in list.jobs.iter().filter(|job| job.release <= 0.0 || !is_open(job)) {
                let (gist, before) = (gist(job), self.said.as_ref().map(|said| said.get(&job.name)));
                if before.map_or(is_open(job), |before| before != Some(&gist)) {
                    let why =
                        if job.message.is_empty() { String::new() } else { format!(": {}", job.message) };
                    lines.push(format!("{} {gist}{why}{}", job.name, timing(job)));
                }
                if !is_open(job) && self.open.remove(&job.name) && job.state != JobStatus::DONE as u8 {
                    self.undone.push(job.name.clone());
                }
                said.insert(job.name.clone(), gist);
            }
            let mut own = list.jobs.iter().filter(|job| self.open.contains(&job.name));
            let is_listed = own.clone().count() == self.open.len();
            self.are_forgotten |= self.was_listed && !is_listed;
            self.was_listed |= is_listed;
            let first = own.clone().next().map(|job| format!("{}: {}", job.name, job.message));
            self.blocked = first.filter(|_| own.all(|job| job.state == JobStatus::BLOCKED as u8));
            self.said = Some(said);
        }
        lines
    }
}

fn gist(job: &JobStatus) -> String {
    match state(job) {
        _ if job.awaits_confirmation => format!("waits on {} for `mission confirm {}`", job.robot, job.name),
        "waiting" => "has come".into(),
        "running" if !job.message.is_empty() => format!("stays with {}", job.robot),
        "running" => format!("is with {}", job.robot),
        "done" => format!("was done by {}", job.robot),
        "failed" => "has failed".into(),
        other => format!("is {other}"),
    }
}

fn timing(job: &JobStatus) -> String {
    let late = if job.lateness > 0.0 { format!(", {:.0} s late", job.lateness) } else { String::new() };
    if job.state == JobStatus::DONE as u8 {
        format!(" in {:.0} s{late}", job.end - job.release)
    } else {
        String::new()
    }
}
