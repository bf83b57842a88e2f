//! Work that runs off the spin thread.

use crate::model::{Error, Result};
use futures_util::FutureExt;
use tokio::task::JoinHandle;

pub struct Task<T>(JoinHandle<Result<T>>);

impl<T: Send + 'static> Task<T> {
    pub fn spawn(work: impl FnOnce() -> Result<T> + Send + 'static) -> Self {
        Self(tokio::task::spawn_blocking(work))
    }

    /// The result once there is one, after which the task must be dropped. A panic becomes an error.
    pub fn result(&mut self) -> Option<Result<T>> {
        (&mut self.0).now_or_never().map(|joined| joined.map_err(Error::internal).and_then(|result| result))
    }
}
