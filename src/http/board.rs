//! What the fleet's thread and the server's share. No lock on it is held while a client is waited for.

use super::counters::Counters;
use super::failure::Failure;
use super::limits;
use super::log::Log;
use super::snapshot::Snapshot;
use crate::fleet::{Directive, JobStatus};
use crate::io::work_lists::Places;
use crate::model::{Job, Polygon};
use std::sync::mpsc::SyncSender;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use tokio::sync::{Semaphore, oneshot, watch};

pub struct Board {
    /// It is renewed after every call, but wakes its watchers only at their pace.
    snapshot: watch::Sender<Arc<Snapshot>>,
    pub log: Mutex<Log>,
    pub counters: Mutex<Counters>,
    pub streams: Arc<Semaphore>,
    pub places: Places,
    calls: SyncSender<Call>,
}

pub struct Reply<T>(oneshot::Sender<Result<T, Failure>>);

impl<T> Reply<T> {
    pub fn send(self, answer: Result<T, Failure>) {
        // A caller that has gone needs no answer.
        _ = self.0.send(answer);
    }
}

/// What a client wants of the fleet. A job or an area without a name is given one.
pub enum Call {
    Submit(Vec<Job>, Reply<Submitted>),
    CloseArea(Option<String>, Polygon, Reply<String>),
    Direct(Directive, Reply<String>),
}

pub struct Submitted {
    /// Whether any of them is no repeat.
    pub has_new: bool,
    pub jobs: Vec<JobStatus>,
}

/// What is behind these locks is whole after each statement, so a panic elsewhere has not spoilt it.
pub fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

impl Board {
    pub fn new(first: Snapshot, places: Places, calls: SyncSender<Call>) -> Self {
        Self {
            snapshot: watch::Sender::new(Arc::new(first)),
            log: Mutex::new(Log::new()),
            counters: Mutex::new(Counters::new()),
            streams: Arc::new(Semaphore::new(limits::STREAMS)),
            places,
            calls,
        }
    }

    /// Wakes nobody.
    pub fn renew(&self, snapshot: Arc<Snapshot>) {
        self.snapshot.send_if_modified(|latest| {
            *latest = snapshot;
            false
        });
    }

    pub fn wake_watchers(&self) {
        self.snapshot.send_modify(|_| {});
    }

    pub fn watch(&self) -> watch::Receiver<Arc<Snapshot>> {
        self.snapshot.subscribe()
    }

    pub fn latest(&self) -> Arc<Snapshot> {
        self.snapshot.borrow().clone()
    }

    /// The latest snapshot, unless that is stale.
    pub fn fresh(&self) -> Result<Arc<Snapshot>, Failure> {
        let snapshot = self.latest();
        match snapshot.taken.elapsed() {
            age if age > limits::FLEET_TIME => {
                Err(Failure::unavailable(format!("the fleet has not reported for {} s", age.as_secs())))
            }
            _ => Ok(snapshot),
        }
    }

    /// A call is carried out even if its caller does not wait for the answer.
    pub async fn ask<T>(&self, call: impl FnOnce(Reply<T>) -> Call) -> Result<T, Failure> {
        let (reply, answer) = oneshot::channel();
        self.calls
            .try_send(call(Reply(reply)))
            .map_err(|_| Failure::unavailable("the fleet takes no more commands now; send it again"))?;
        match tokio::time::timeout(limits::FLEET_TIME, answer).await {
            Ok(Ok(answer)) => answer,
            _ => Err(Failure::unavailable("the fleet has not answered, but may still do it; send it again")),
        }
    }
}
