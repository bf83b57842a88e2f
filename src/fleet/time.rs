//! The two clocks that a shell passes in with everything that it tells the fleet.

use std::time::Duration;

#[derive(Clone, Copy, Debug, Default)]
pub struct Time {
    /// The robots' time, which a simulator may pause or reset.
    pub clock: Duration,
    /// Real seconds, for what concerns the network and waiting callers.
    pub uptime: f64,
}
