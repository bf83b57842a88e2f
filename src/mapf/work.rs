//! Counted work, so that a search stops at the same place on every machine.

use crate::model::Budget;

/// Units between two looks at the clock. A unit is about one state expanded.
const CLOCK_INTERVAL: u64 = 2048;

pub struct Work<'a> {
    budget: &'a Budget,
    limit: u64,
    done: u64,
    next_look: u64,
}

/// The work or the time ran out.
#[derive(Debug)]
pub struct Spent;

impl<'a> Work<'a> {
    pub fn new(limit: u64, budget: &'a Budget) -> Self {
        Self { budget, limit, done: 0, next_look: 0 }
    }

    #[inline]
    pub fn spend(&mut self, units: usize) -> Result<(), Spent> {
        self.done += units as u64;
        if self.done >= self.next_look {
            if self.done > self.limit || self.budget.is_spent() {
                return Err(Spent);
            }
            self.next_look = self.done + CLOCK_INTERVAL;
        }
        Ok(())
    }

    pub fn done(&self) -> u64 {
        self.done
    }
}
