//! Metrics in Prometheus' text format.

use super::board::{Board, lock};
use super::limits;
use super::snapshot::Snapshot;
use super::views::{FleetWord, JobWord, RobotWord, word};
use crate::fleet::vda5050::Discard;
use crate::fleet::{JobState, JobStatus};
use axum::extract::State;
use axum::http::{StatusCode, header};
use axum::response::IntoResponse;
use std::collections::BTreeMap;
use std::fmt::Write;
use std::sync::Arc;
use std::time::Duration;

/// The upper bounds of the histograms' buckets, in seconds.
const TICK_BOUNDS: [f64; 9] = [0.01, 0.025, 0.05, 0.055, 0.06, 0.075, 0.1, 0.25, 1.0];
const LEADTIME_BOUNDS: [f64; 8] = [15.0, 30.0, 60.0, 120.0, 300.0, 600.0, 1800.0, 3600.0];

/// Since the server began.
#[derive(Clone, Default)]
pub struct Counters {
    ticks: Histogram,
    leadtimes: Histogram,
    endings: BTreeMap<String, u64>,
    answers: BTreeMap<u16, u64>,
    /// If there is one: whether it is in reach, and how many of its messages were dropped for each reason.
    pub broker: Option<(bool, [u64; 4])>,
}

#[derive(Clone, Default)]
struct Histogram {
    /// For each bound, how many values were at most that.
    within: Vec<u64>,
    count: u64,
    sum: f64,
}

impl Histogram {
    fn add(&mut self, value: f64, bounds: &[f64]) {
        self.within.resize(bounds.len(), 0);
        for (count, &bound) in self.within.iter_mut().zip(bounds) {
            *count += u64::from(value <= bound);
        }
        self.count += 1;
        self.sum += value;
    }
}

impl Counters {
    pub fn count_tick(&mut self, since_the_last: Duration) {
        self.ticks.add(since_the_last.as_secs_f64(), &TICK_BOUNDS);
    }

    pub fn count_ending(&mut self, job: &JobStatus) {
        *self.endings.entry(word(JobWord::from(job.state))).or_default() += 1;
        if let (JobState::Done, Some(end)) = (job.state, job.end) {
            self.leadtimes.add(end - job.release, &LEADTIME_BOUNDS);
        }
    }

    pub fn count_answer(&mut self, status: StatusCode) {
        *self.answers.entry(status.as_u16()).or_default() += 1;
    }
}

#[derive(Default)]
struct Exposition(String);

impl Exposition {
    fn head(&mut self, name: &str, kind: &str, help: &str) {
        _ = writeln!(self.0, "# HELP sa_recbs_{name} {help}\n# TYPE sa_recbs_{name} {kind}");
    }

    fn single(&mut self, name: &str, kind: &str, help: &str, value: f64) {
        self.head(name, kind, help);
        _ = writeln!(self.0, "sa_recbs_{name} {value}");
    }

    fn labelled(
        &mut self,
        name: &str,
        kind: &str,
        help: &str,
        label: &str,
        values: impl IntoIterator<Item = (String, f64)>,
    ) {
        self.head(name, kind, help);
        for (text, value) in values {
            let text = text.replace('\\', r"\\").replace('"', r#"\""#).replace('\n', r"\n");
            _ = writeln!(self.0, "sa_recbs_{name}{{{label}=\"{text}\"}} {value}");
        }
    }

    fn histogram(
        &mut self,
        name: &str,
        help: &str,
        bounds: &[f64],
        Histogram { within, count, sum }: &Histogram,
    ) {
        self.head(name, "histogram", help);
        for (index, bound) in bounds.iter().enumerate() {
            _ = writeln!(
                self.0,
                "sa_recbs_{name}_bucket{{le=\"{bound}\"}} {}",
                within.get(index).unwrap_or(&0)
            );
        }
        _ = writeln!(self.0, "sa_recbs_{name}_bucket{{le=\"+Inf\"}} {count}");
        _ = writeln!(self.0, "sa_recbs_{name}_sum {sum}\nsa_recbs_{name}_count {count}");
    }

    fn fleet(&mut self, snapshot: &Snapshot) {
        let (status, robots) = (&snapshot.status, &snapshot.status.robots);
        let states = FleetWord::ALL.map(|state| (word(state), f64::from(state == status.state.into())));
        self.labelled("fleet_state", "gauge", "1 for the state that the fleet is in.", "state", states);
        let in_state =
            |state: RobotWord| robots.iter().filter(|robot| state == robot.activity.into()).count();
        self.labelled(
            "robots",
            "gauge",
            "Robots in each state.",
            "state",
            RobotWord::ALL.map(|state| (word(state), in_state(state) as f64)),
        );
        let levels = robots.iter().filter_map(|robot| Some((robot.name.clone(), robot.battery?)));
        self.labelled("battery_ratio", "gauge", "Each battery's level.", "robot", levels);
        let open = [JobState::Waiting, JobState::Running, JobState::Blocked]
            .map(|state| (word(JobWord::from(state)), snapshot.count(state) as f64));
        self.labelled("jobs", "gauge", "Open jobs in each state.", "state", open);
        self.single(
            "plans_total",
            "counter",
            "Plans that the robots were given.",
            status.history.plan_id as f64,
        );
        self.single("planning_seconds", "gauge", "What the last plan took.", status.planning_time);
        self.single(
            "save_failing",
            "gauge",
            "1 while the state cannot be saved.",
            f64::from(status.save_failure.is_some()),
        );
        self.single(
            "status_age_seconds",
            "gauge",
            "Since the fleet last reported.",
            snapshot.taken.elapsed().as_secs_f64(),
        );
    }

    fn counters(&mut self, Counters { ticks, leadtimes, endings, answers, broker }: &Counters) {
        if let Some((is_connected, discards)) = broker {
            self.single(
                "mqtt_connected",
                "gauge",
                "1 while the broker is in reach.",
                f64::from(*is_connected),
            );
            let counts = Discard::WORDS
                .into_iter()
                .zip(discards)
                .map(|(word, &count)| (word.to_string(), count as f64));
            self.labelled(
                "mqtt_ignored_total",
                "counter",
                "Messages from the broker that changed nothing.",
                "reason",
                counts,
            );
        }
        let ended = [JobWord::Done, JobWord::Cancelled, JobWord::Failed].map(word).map(|state| {
            let count = endings.get(&state).map_or(0.0, |&count| count as f64);
            (state, count)
        });
        self.labelled("jobs_ended_total", "counter", "Jobs that have ended.", "state", ended);
        self.histogram(
            "leadtime_seconds",
            "From release to end, of the jobs that were done.",
            &LEADTIME_BOUNDS,
            leadtimes,
        );
        self.histogram("tick_interval_seconds", "Real time from one tick to the next.", &TICK_BOUNDS, ticks);
        let answers = answers.iter().map(|(code, &count)| (code.to_string(), count as f64));
        self.labelled("http_responses_total", "counter", "Answers to requests.", "code", answers);
    }
}

/// Metrics for Prometheus
#[utoipa::path(get, path = "/metrics", responses((status = 200, description = "Prometheus' text format", content_type = "text/plain", body = String)))]
pub async fn metrics(State(board): State<Arc<Board>>) -> impl IntoResponse {
    let (mut text, counters) = (Exposition::default(), lock(&board.counters).clone());
    text.fleet(&board.latest());
    text.counters(&counters);
    text.single(
        "event_streams",
        "gauge",
        "Clients that follow the events.",
        (limits::STREAMS - board.streams.available_permits()) as f64,
    );
    ([(header::CONTENT_TYPE, "text/plain; version=0.0.4; charset=utf-8")], text.0)
}
