//! The fleet at one moment. The fleet's thread only copies; the server's turns it into text, once for all clients.

use super::scenery::Scenery;
use crate::fleet::{JobState, JobStatus, MOST_CLOSED, Service, Status, ZoneState};
use crate::model::{Point, Zone};
use axum::body::Bytes;
use std::sync::{Arc, OnceLock};
use std::time::Instant;

/// In seconds: throughput and leadtime are of the jobs that were done this lately.
const WINDOW: f64 = 3600.0;
/// A throughput is not reckoned from less time.
const LEAST_WINDOW: f64 = 60.0;

pub struct Snapshot {
    pub taken: Instant,
    pub time: f64,
    pub status: Status,
    /// In the order of its robots.
    pub routes: Vec<Vec<Point>>,
    pub jobs: Vec<JobStatus>,
    pub zones: Vec<ZoneNow>,
    pub failed_chargers: Vec<String>,
    pub trouble: Option<String>,
    /// `None` until there is a map.
    pub scenery: Option<Arc<Scenery>>,
    /// Its two texts, each made for the first client that wants it: for `/api/status`, and for the stream.
    pub whole_json: OnceLock<Bytes>,
    pub event: OnceLock<Bytes>,
}

pub struct ZoneNow {
    pub zone: Zone,
    pub state: ZoneState,
    /// An operator has drawn it.
    pub is_area: bool,
}

#[derive(Clone, Copy)]
pub struct Performance {
    /// Jobs in an hour.
    pub throughput: f64,
    /// The mean, weighted by priority.
    pub leadtime: f64,
}

impl Snapshot {
    pub fn of(service: &Service, trouble: Option<String>, scenery: Option<Arc<Scenery>>) -> Self {
        let status = service.status();
        let zones = service.premises().zones.iter().enumerate().map(|(index, zone)| ZoneNow {
            zone: zone.clone(),
            state: status.zones[index],
            is_area: service.is_area(index),
        });
        Self {
            taken: Instant::now(),
            time: service.now(),
            routes: status.robots.iter().map(|robot| service.route(robot.index)).collect(),
            jobs: service.jobs(),
            zones: zones.collect(),
            failed_chargers: status
                .failed_chargers
                .iter()
                .map(|&charger| service.premises().chargers[charger].name.clone())
                .collect(),
            status,
            trouble,
            scenery,
            whole_json: OnceLock::new(),
            event: OnceLock::new(),
        }
    }

    pub fn count(&self, state: JobState) -> usize {
        self.jobs.iter().filter(|job| job.state == state).count()
    }

    /// `None` if no job has been done lately.
    pub fn performance(&self) -> Option<Performance> {
        let ended: Vec<(&JobStatus, f64)> = self
            .jobs
            .iter()
            .filter(|job| !job.state.is_open())
            .filter_map(|job| Some((job, job.end?)))
            .collect();
        // Times are from now. Those of the jobs that were restored go back to before this service began.
        let begins = match ended.first() {
            Some(&(_, oldest)) if ended.len() >= MOST_CLOSED => oldest,
            _ => ended.iter().map(|(job, _)| job.release).fold(-self.time, f64::min),
        };
        let window = (-begins).clamp(LEAST_WINDOW, WINDOW);
        let done = || ended.iter().filter(|(job, end)| job.state == JobState::Done && *end >= -window);
        let weight: f64 = done().map(|(job, _)| job.job.priority).sum();
        let waited: f64 = done().map(|(job, end)| job.job.priority * (end - job.release)).sum();
        (weight > 0.0).then(|| Performance {
            throughput: done().count() as f64 * 3600.0 / window,
            leadtime: waited / weight,
        })
    }
}
