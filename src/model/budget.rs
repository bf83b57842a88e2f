//! How long a search may run, and who watches it.

use super::Stage;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

/// Shared between a search and its caller: the way to cancel it, and to see how far it has come.
#[derive(Debug, Default)]
pub struct Watch {
    pub cancel: Arc<AtomicBool>,
    progress: Mutex<Progress>,
}

#[derive(Debug, Default)]
struct Progress {
    current: &'static str,
    stages: Vec<Stage>,
}

impl Watch {
    pub fn cancelled_by(cancel: Arc<AtomicBool>) -> Self {
        Self { cancel, progress: Mutex::default() }
    }

    pub fn forget_stages(&self) {
        *self.lock() = Progress::default();
    }

    /// The stage that began last.
    pub fn current(&self) -> &'static str {
        self.lock().current
    }

    /// The time spent in each stage, in the order of first appearance.
    pub fn stages(&self) -> Vec<Stage> {
        self.lock().stages.clone()
    }

    fn lock(&self) -> MutexGuard<'_, Progress> {
        self.progress.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

/// A deadline that can also be brought forward by cancelling.
#[derive(Clone, Debug)]
pub struct Budget {
    deadline: Instant,
    watch: Arc<Watch>,
    cancellable: bool,
}

impl Budget {
    pub fn new(limit: Duration, watch: Arc<Watch>) -> Self {
        const YEAR: Duration = Duration::from_secs(365 * 24 * 3600);
        Self { deadline: Instant::now() + limit.min(YEAR), watch, cancellable: true }
    }

    /// A budget that nobody watches.
    pub fn of(limit: Duration) -> Self {
        Self::new(limit, Arc::default())
    }

    pub fn is_spent(&self) -> bool {
        self.is_cancelled() || Instant::now() >= self.deadline
    }

    pub fn is_cancelled(&self) -> bool {
        self.cancellable && self.watch.cancel.load(Ordering::Relaxed)
    }

    pub fn remaining(&self) -> Duration {
        self.deadline.saturating_duration_since(Instant::now())
    }

    /// The first `share` of the time that remains.
    pub fn share(&self, share: f64) -> Self {
        self.keeping(self.remaining().mul_f64(1.0 - share))
    }

    /// At most so much of the time that remains.
    pub fn within(&self, limit: Duration) -> Self {
        self.keeping(self.remaining().saturating_sub(limit))
    }

    /// This budget, less a reserve for the work that follows it.
    pub fn keeping(&self, reserve: Duration) -> Self {
        Self { deadline: self.deadline - reserve.min(self.remaining()), ..self.clone() }
    }

    /// The same deadline, for finishing off what a cancelled search has found.
    pub fn uncancellable(&self) -> Self {
        Self { cancellable: false, ..self.clone() }
    }

    /// Runs `work` and books its time under `name`.
    pub fn stage<T>(&self, name: &'static str, work: impl FnOnce() -> T) -> T {
        self.watch.lock().current = name;
        let began = Instant::now();
        let result = work();
        let stages = &mut self.watch.lock().stages;
        match stages.iter_mut().find(|stage| stage.name == name) {
            Some(stage) => stage.time += began.elapsed(),
            None => stages.push(Stage { name, time: began.elapsed() }),
        }
        result
    }

    pub fn stages(&self) -> Vec<Stage> {
        self.watch.stages()
    }
}
