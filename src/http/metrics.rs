//! Metrics in Prometheus' text format.

use super::board::{Board, lock};
use super::counters::{BrokerCounts, Counters, Histogram};
use super::limits;
use super::snapshot::Snapshot;
use super::views::{FleetWord, JobWord, RobotWord, word};
use crate::fleet::JobState;
use crate::fleet::vda5050::Discard;
use axum::extract::State;
use axum::http::header;
use axum::response::IntoResponse;
use std::sync::Arc;

/// Metrics for Prometheus
#[utoipa::path(get, path = "/metrics", responses((status = 200, description = "Prometheus' text format", content_type = "text/plain", body = String)))]
pub async fn metrics(State(board): State<Arc<Board>>) -> impl IntoResponse {
    let counters = lock(&board.counters).clone();
    let mut page = Page::default();
    write_fleet(&mut page, &board.latest());
    if let Some(broker) = &counters.broker {
        write_broker(&mut page, broker);
    }
    write_counters(&mut page, &counters);
    let streams = limits::STREAMS - board.streams.available_permits();
    page.gauge("event_streams", "Clients that follow the events.").value(streams as f64);
    ([(header::CONTENT_TYPE, "text/plain; version=0.0.4; charset=utf-8")], page.0)
}

fn write_fleet(page: &mut Page, snapshot: &Snapshot) {
    let (status, robots) = (&snapshot.status, &snapshot.status.robots);
    let states = FleetWord::ALL.map(|state| (word(state), f64::from(state == status.state.into())));
    page.gauge("fleet_state", "1 for the state that the fleet is in.").by("state", states);
    let in_state = |state: RobotWord| robots.iter().filter(|robot| state == robot.activity.into()).count();
    let counts = RobotWord::ALL.map(|state| (word(state), in_state(state) as f64));
    page.gauge("robots", "Robots in each state.").by("state", counts);
    let levels = robots.iter().filter_map(|robot| Some((robot.name.clone(), robot.battery?)));
    page.gauge("battery_ratio", "Each battery's level.").by("robot", levels);
    let open = [JobState::Waiting, JobState::Running, JobState::Blocked]
        .map(|state| (word(JobWord::from(state)), snapshot.count(state) as f64));
    page.gauge("jobs", "Open jobs in each state.").by("state", open);
    page.counter("plans_total", "Plans that the robots were given.").value(status.history.plan_id as f64);
    page.gauge("planning_seconds", "What the last plan took.").value(status.planning_time);
    let is_failing = status.save_failure.is_some();
    page.gauge("save_failing", "1 while the state cannot be saved.").value(f64::from(is_failing));
    let age = snapshot.taken.elapsed();
    page.gauge("status_age_seconds", "Since the fleet last reported.").value(age.as_secs_f64());
}

fn write_broker(page: &mut Page, broker: &BrokerCounts) {
    page.gauge("mqtt_connected", "1 while the broker is in reach.").value(f64::from(broker.is_connected));
    let counts = Discard::WORDS.map(String::from).into_iter().zip(broker.discards.map(|count| count as f64));
    page.counter("mqtt_ignored_total", "Messages from the broker that changed nothing.").by("reason", counts);
}

fn write_counters(page: &mut Page, Counters { ticks, leadtimes, endings, answers, .. }: &Counters) {
    let ended = [JobWord::Done, JobWord::Cancelled, JobWord::Failed].map(word).map(|state| {
        let count = endings.get(&state).map_or(0.0, |&count| count as f64);
        (state, count)
    });
    page.counter("jobs_ended_total", "Jobs that have ended.").by("state", ended);
    page.histogram("leadtime_seconds", "From release to end, of the jobs that were done.", leadtimes);
    page.histogram("tick_interval_seconds", "Real time from one tick to the next.", ticks);
    let answers = answers.iter().map(|(code, &count)| (code.to_string(), count as f64));
    page.counter("http_responses_total", "Answers to requests.").by("code", answers);
}

#[derive(Default)]
struct Page(String);

/// One whose head is written, and whose values are to follow.
#[must_use]
struct Metric<'a> {
    text: &'a mut String,
    name: String,
}

impl Page {
    fn metric(&mut self, kind: &str, name: &str, help: &str) -> Metric<'_> {
        let name = format!("sa_recbs_{name}");
        self.0 += &format!("# HELP {name} {help}\n# TYPE {name} {kind}\n");
        Metric { text: &mut self.0, name }
    }

    fn gauge(&mut self, name: &str, help: &str) -> Metric<'_> {
        self.metric("gauge", name, help)
    }

    fn counter(&mut self, name: &str, help: &str) -> Metric<'_> {
        self.metric("counter", name, help)
    }

    fn histogram(&mut self, name: &str, help: &str, Histogram { bounds, within, count, sum }: &Histogram) {
        let Metric { text, name } = self.metric("histogram", name, help);
        for (bound, within) in bounds.iter().zip(within) {
            *text += &format!("{name}_bucket{{le=\"{bound}\"}} {within}\n");
        }
        *text += &format!("{name}_bucket{{le=\"+Inf\"}} {count}\n{name}_sum {sum}\n{name}_count {count}\n");
    }
}

impl Metric<'_> {
    fn value(self, value: f64) {
        *self.text += &format!("{} {value}\n", self.name);
    }

    /// A value for each text of a label.
    fn by(self, label: &str, values: impl IntoIterator<Item = (String, f64)>) {
        for (text, value) in values {
            let escaped = text.replace('\\', r"\\").replace('"', r#"\""#).replace('\n', r"\n");
            *self.text += &format!("{}{{{label}=\"{escaped}\"}} {value}\n", self.name);
        }
    }
}
