//! The coolings of a makespan search.
//!
//! A shorter makespan may need quite other routes, far dearer in flowtime. So a chain cools many times, each time
//! with another heat and another pressure on the longest routes.

use crate::model::Rng;
use rand::RngExt;

const ITERATIONS_PER_GOAL: usize = 8;
const MOST_HEAT: f64 = 8.0;
const MOST_SQUEEZE: f64 = 0.2;
const MOST_DOUBLINGS: u32 = 5;

pub struct Wave {
    iterations: usize,
    done: usize,
    /// The chain's progress when this wave began.
    began: f64,
    /// A factor on the first temperature.
    pub heat: f64,
    /// The share of the best makespan by which the cap starts below it.
    pub squeeze: f64,
    /// A factor on the penalty beyond the cap.
    pub strictness: i64,
}

impl Wave {
    /// A mild wave, for it may be the only one.
    pub fn first(goals: usize) -> Self {
        Self {
            iterations: ITERATIONS_PER_GOAL * goals,
            done: 0,
            began: 0.0,
            heat: 1.0,
            squeeze: 0.03,
            strictness: 4,
        }
    }

    /// Gives how far the wave has cooled before `iterations` more. The last wave ends with the chain's `progress`.
    pub fn advance(&mut self, iterations: usize, progress: f64, rng: &mut Rng) -> f64 {
        if self.done >= self.iterations {
            self.done = 0;
            self.began = progress;
            self.strictness = 1 << rng.random_range(0..=MOST_DOUBLINGS);
            self.heat = self.strictness as f64 * MOST_HEAT.powf(rng.random());
            self.squeeze = rng.random_range(0.0..MOST_SQUEEZE);
        }
        let counted = self.done as f64 / self.iterations as f64;
        self.done += iterations;
        counted.max((progress - self.began) / (1.0 - self.began))
    }
}
