//! Finds what has happened by comparing snapshots, and writes it into the log.

use super::board::{Board, lock};
use super::log::{Entry, Kind};
use super::snapshot::Snapshot;
use super::views::{FleetWord, JobWord, RobotWord, ZoneWord, rounded, word};
use crate::fleet::{Activity, GoalState, JobState, JobStatus, MissionState, ZoneState, without_commands};
use serde::Serialize;
use std::collections::{HashMap, HashSet};
use std::sync::Arc;

/// In seconds: the service repeats itself while something is blocked, and is logged again only after this long.
const ECHO: f64 = 30.0;
const MESSAGE_CHARS: usize = 1000;

pub struct Journal {
    board: Arc<Board>,
    /// The service's latest words, each with its time.
    heard: HashMap<String, f64>,
}

impl Journal {
    pub fn new(board: Arc<Board>) -> Self {
        let first = board.latest();
        let journal = Self { board, heard: HashMap::new() };
        let open = first.jobs.iter().filter(|job| job.state.is_open()).count();
        journal.write(
            first.time,
            Entry { message: format!("the server has started; open jobs: {open}"), ..Entry::default() },
        );
        journal
    }

    fn write(&self, time: f64, entry: Entry) {
        let message = without_commands(&entry.message).chars().take(MESSAGE_CHARS).collect();
        lock(&self.board.log).add(Entry { time: rounded(time), message, ..entry });
    }

    pub fn note(&mut self, time: f64, text: &str, warning: bool) {
        self.heard.retain(|_, at| time - *at < ECHO);
        if !self.heard.contains_key(text) {
            self.heard.insert(text.into(), time);
            self.write(time, Entry { message: text.into(), warning, ..Entry::default() });
        }
    }

    pub fn command(&self, time: f64, done: &str) {
        self.write(
            time,
            Entry { kind: Kind::Command, message: format!("command: {done}"), ..Entry::default() },
        );
    }

    pub fn compare(&self, before: &Snapshot, now: &Snapshot) {
        let entries = [
            trouble_news(before, now),
            fleet_news(before, now),
            zone_news(before, now),
            robot_news(before, now),
            goal_news(before, now),
            self.job_news(before, now),
        ];
        for entry in entries.into_iter().flatten() {
            self.write(now.time, entry);
        }
    }

    /// Also counts the jobs that have ended.
    fn job_news(&self, before: &Snapshot, now: &Snapshot) -> Vec<Entry> {
        let gist = |job: &JobStatus| (job.state, job.stops_served, job.awaits_confirmation, job.is_returning);
        let mut known: HashMap<&str, &JobStatus> =
            before.jobs.iter().map(|job| (job.job.name.as_str(), job)).collect();
        let mut changed = Vec::new();
        for job in &now.jobs {
            let earlier = known.remove(job.job.name.as_str());
            if earlier.map(gist) != Some(gist(job)) {
                changed.push((job.clone(), earlier.is_none()));
            }
        }
        // Only a stop ends more jobs at once than are remembered.
        let forgotten = known.into_values().filter(|job| job.state.is_open());
        changed.extend(forgotten.map(|job| {
            (JobStatus { state: JobState::Cancelled, message: String::new(), ..job.clone() }, false)
        }));
        let mut counters = lock(&self.board.counters);
        for (job, _) in changed.iter().filter(|(job, _)| !job.state.is_open()) {
            counters.count_ending(job);
        }
        changed.iter().map(|(job, is_new)| job_entry(job, *is_new)).collect()
    }
}

fn entry_about(kind: Kind, name: &str, state: impl Serialize, message: String) -> Entry {
    Entry { kind, name: Some(name.into()), state: Some(word(state)), message, ..Entry::default() }
}

fn job_entry(status: &JobStatus, is_new: bool) -> Entry {
    let JobStatus { job, robot, stops_served, .. } = status;
    let news = match status.state {
        JobState::Waiting if is_new => "was accepted".into(),
        JobState::Waiting => "waits for a robot again".into(),
        JobState::Running if status.awaits_confirmation => {
            format!("waits for a confirmation, with {robot} at its stop")
        }
        JobState::Running if *stops_served == 0 => format!("was begun by {robot}"),
        JobState::Running => {
            format!("is on {robot}, which has served stop {stops_served} of {}", job.stops.len())
        }
        JobState::Blocked => "is blocked".into(),
        JobState::Done if status.lateness > 0.0 => {
            format!("was done by {robot}, {:.0} s late", status.lateness.ceil())
        }
        JobState::Done => format!("was done by {robot}"),
        JobState::Cancelled => "was cancelled".into(),
        JobState::Failed => "has failed".into(),
    };
    let message = with_cause(format!("job {} {news}", job.name), &status.message);
    Entry {
        robot: Some(robot.clone()).filter(|robot| !robot.is_empty()),
        stops_served: Some(*stops_served),
        awaits_confirmation: Some(status.awaits_confirmation),
        returning: Some(status.is_returning),
        warning: matches!(status.state, JobState::Blocked | JobState::Failed),
        ..entry_about(Kind::Job, &job.name, JobWord::from(status.state), message)
    }
}

fn with_cause(news: String, cause: &str) -> String {
    if cause.is_empty() { news } else { format!("{news}: {cause}") }
}

fn trouble_news(before: &Snapshot, now: &Snapshot) -> Vec<Entry> {
    match &now.trouble {
        Some(trouble) if now.trouble != before.trouble => {
            vec![Entry { message: trouble.clone(), warning: true, ..Entry::default() }]
        }
        _ => Vec::new(),
    }
}

fn fleet_news(before: &Snapshot, now: &Snapshot) -> Vec<Entry> {
    let status = &now.status;
    if status.state == before.status.state {
        return Vec::new();
    }
    let news = match status.state {
        MissionState::Idle => "is idle".into(),
        MissionState::Running => "is at work".into(),
        MissionState::Blocked => with_cause("is blocked".into(), &status.message),
        MissionState::Completed => "has done all its work".into(),
        MissionState::Stopped => "is stopped".into(),
        MissionState::Paused => "is paused".into(),
    };
    vec![Entry {
        kind: Kind::Fleet,
        state: Some(word(FleetWord::from(status.state))),
        message: format!("the fleet {news}"),
        warning: status.state == MissionState::Blocked,
        ..Entry::default()
    }]
}

/// A robot's troubles, and their ends. That it drives or waits is no news.
fn robot_news(before: &Snapshot, now: &Snapshot) -> Vec<Entry> {
    let trouble = |activity: Activity| Some(activity).filter(|activity| activity.needs_attention());
    let known: HashMap<usize, Activity> = before
        .status
        .robots
        .iter()
        .filter_map(|robot| Some((robot.index, trouble(robot.activity)?)))
        .collect();
    let changed =
        now.status.robots.iter().filter(|robot| trouble(robot.activity) != known.get(&robot.index).copied());
    let entries = changed.map(|robot| Entry {
        warning: robot.activity.needs_attention(),
        ..entry_about(Kind::Robot, &robot.name, RobotWord::from(robot.activity), robot.description.clone())
    });
    entries.collect()
}

fn goal_news(before: &Snapshot, now: &Snapshot) -> Vec<Entry> {
    let known: HashSet<&String> = before
        .status
        .goals
        .iter()
        .filter(|goal| goal.state == GoalState::Served)
        .map(|goal| &goal.name)
        .collect();
    let served =
        now.status.goals.iter().filter(|goal| goal.state == GoalState::Served && !known.contains(&goal.name));
    let entries = served.map(|goal| Entry {
        robot: Some(goal.robot.clone()),
        ..entry_about(
            Kind::Goal,
            &goal.name,
            "served",
            format!("goal {} was served by {}", goal.name, goal.robot),
        )
    });
    entries.collect()
}

/// That a door opens and shuts is no news.
fn zone_news(before: &Snapshot, now: &Snapshot) -> Vec<Entry> {
    let closed = |snapshot: &Snapshot| -> Vec<String> {
        snapshot
            .zones
            .iter()
            .filter(|zone| zone.state == ZoneState::Closed)
            .map(|closed| closed.zone.name.clone())
            .collect()
    };
    let (was, is) = (closed(before), closed(now));
    let closures = is.iter().filter(|name| !was.contains(name)).map(|name| (name, ZoneWord::Closed));
    let openings = was.iter().filter(|name| !is.contains(name)).map(|name| (name, ZoneWord::Open));
    closures
        .chain(openings)
        .map(|(name, state)| entry_about(Kind::Zone, name, state, format!("zone {name} is {}", word(state))))
        .collect()
}
