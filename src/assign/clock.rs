//! How far a cooling has come.

use crate::model::Budget;

/// Up to this share of the time, only counted work matters.
const GRACE: f64 = 0.3;

pub struct Clock<'a> {
    budget: &'a Budget,
    /// In seconds, at the beginning.
    allowed: f64,
}

impl<'a> Clock<'a> {
    pub fn start(budget: &'a Budget) -> Self {
        Self { budget, allowed: budget.remaining().as_secs_f64() }
    }

    /// From 0 to 1: the share of the work that has been `counted`, unless the clock shows that it will not be done
    /// in time. Without a count, the share of the time.
    pub fn progress(&self, counted: Option<f64>) -> f64 {
        let passed = 1.0 - self.budget.remaining().as_secs_f64() / self.allowed;
        counted.map_or(passed, |counted| counted.max((passed - GRACE) / (1.0 - GRACE)))
    }
}
