//! What is counted for the metrics.

use super::views::{JobWord, word};
use crate::fleet::vda5050::{Discard, Master};
use crate::fleet::{JobState, JobStatus};
use axum::http::StatusCode;
use std::collections::BTreeMap;
use std::time::Duration;

/// The upper bounds of the histograms' buckets, in seconds.
const TICK_BOUNDS: [f64; 9] = [0.01, 0.025, 0.05, 0.055, 0.06, 0.075, 0.1, 0.25, 1.0];
const LEADTIME_BOUNDS: [f64; 8] = [15.0, 30.0, 60.0, 120.0, 300.0, 600.0, 1800.0, 3600.0];

/// Since the server began.
#[derive(Clone)]
pub struct Counters {
    pub ticks: Histogram,
    pub leadtimes: Histogram,
    /// By the word for the job's state.
    pub endings: BTreeMap<String, u64>,
    /// By status code.
    pub answers: BTreeMap<u16, u64>,
    /// If the fleet has one.
    pub broker: Option<BrokerCounts>,
}

#[derive(Clone)]
pub struct BrokerCounts {
    pub is_connected: bool,
    /// How many of its messages were dropped, for each of [`Discard::WORDS`].
    pub discards: [u64; Discard::WORDS.len()],
}

#[derive(Clone)]
pub struct Histogram {
    pub bounds: &'static [f64],
    /// For each bound, how many values were at most that.
    pub within: Vec<u64>,
    pub count: u64,
    pub sum: f64,
}

impl Histogram {
    fn new(bounds: &'static [f64]) -> Self {
        Self { bounds, within: vec![0; bounds.len()], count: 0, sum: 0.0 }
    }

    fn add(&mut self, value: f64) {
        for (count, &bound) in self.within.iter_mut().zip(self.bounds) {
            *count += u64::from(value <= bound);
        }
        self.count += 1;
        self.sum += value;
    }
}

impl Counters {
    pub fn new() -> Self {
        Self {
            ticks: Histogram::new(&TICK_BOUNDS),
            leadtimes: Histogram::new(&LEADTIME_BOUNDS),
            endings: BTreeMap::new(),
            answers: BTreeMap::new(),
            broker: None,
        }
    }

    pub fn count_tick(&mut self, since_the_last: Duration) {
        self.ticks.add(since_the_last.as_secs_f64());
    }

    pub fn count_ending(&mut self, job: &JobStatus) {
        *self.endings.entry(word(JobWord::from(job.state))).or_default() += 1;
        if let (JobState::Done, Some(end)) = (job.state, job.end) {
            self.leadtimes.add(end - job.release);
        }
    }

    pub fn count_answer(&mut self, status: StatusCode) {
        *self.answers.entry(status.as_u16()).or_default() += 1;
    }

    pub fn note_broker(&mut self, master: Option<&Master>) {
        self.broker = master.map(|master| BrokerCounts {
            is_connected: master.broker_trouble().is_none(),
            discards: master.discards,
        });
    }
}
