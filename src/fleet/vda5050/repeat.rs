//! When to send again what has had no effect yet: any message may be lost.

/// In seconds.
const FIRST_PAUSE: f64 = 0.5;

#[derive(Clone, Copy, Debug)]
pub struct Repeat {
    pub since: f64,
    pub sent_at: Option<f64>,
    longest_pause: f64,
}

impl Repeat {
    /// The first sending is due at once. The pauses then double, up to the longest.
    pub fn new(now: f64, longest_pause: f64) -> Self {
        Self { since: now, sent_at: None, longest_pause }
    }

    /// Returns whether to send now, and counts on that being done.
    pub fn take_turn(&mut self, now: f64) -> bool {
        let is_due = self
            .sent_at
            .is_none_or(|at| now - at >= (at - self.since).clamp(FIRST_PAUSE, self.longest_pause));
        if is_due {
            self.sent_at = Some(now);
        }
        is_due
    }
}
