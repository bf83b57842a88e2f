//! What has happened, kept for the clients that come back for it.

use super::limits::KEPT_EVENTS;
use serde::Serialize;
use std::collections::VecDeque;
use std::sync::Arc;
use std::time::SystemTime;
use utoipa::ToSchema;

#[derive(Clone, Copy, Default, PartialEq, Serialize, ToSchema)]
#[serde(rename_all = "snake_case")]
#[schema(as = EventKind)]
pub enum Kind {
    Job,
    Goal,
    Robot,
    Zone,
    Fleet,
    Command,
    #[default]
    Note,
}

/// Something that has happened.
#[derive(Default, Serialize, ToSchema)]
#[schema(as = Event)]
pub struct Entry {
    /// Each is one more than the last, and higher than any before a restart.
    pub id: u64,
    /// As in the status.
    pub time: f64,
    /// Also the name of the event in the stream.
    pub kind: Kind,
    /// The job, the goal, the robot or the zone.
    #[schema(required)]
    pub name: Option<String>,
    /// Its new state, or the fleet's.
    #[schema(required)]
    pub state: Option<String>,
    /// A job's or a goal's.
    #[schema(required)]
    pub robot: Option<String>,
    /// Of a job, as are the next two.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub stops_served: Option<usize>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub awaits_confirmation: Option<bool>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub returning: Option<bool>,
    pub message: String,
    /// An operator should look at it.
    pub warning: bool,
}

/// The latest entries.
pub struct Log {
    entries: VecDeque<Arc<Entry>>,
    last_id: u64,
}

impl Log {
    /// Ids begin at the microsecond of the start, so that those of an earlier run are known to be old.
    pub fn new() -> Self {
        let start = SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default();
        Self { entries: VecDeque::new(), last_id: start.as_micros() as u64 }
    }

    pub fn add(&mut self, entry: Entry) {
        self.last_id += 1;
        if self.entries.len() == KEPT_EVENTS {
            self.entries.pop_front();
        }
        self.entries.push_back(Arc::new(Entry { id: self.last_id, ..entry }));
    }

    /// The id after which the last `count` entries follow, or all that are kept.
    pub fn before_last(&self, count: usize) -> u64 {
        self.last_id - count.min(self.entries.len()) as u64
    }

    /// Up to `most` of the entries that follow an id. `None` if some of them are lost, or the id is unknown.
    pub fn after(&self, id: u64, most: usize) -> Option<Vec<Arc<Entry>>> {
        let following = usize::try_from(self.last_id.checked_sub(id)?).ok()?;
        let first = self.entries.len().checked_sub(following)?;
        Some(self.entries.range(first..).take(most).cloned().collect())
    }
}
