//! Running a plan with real robots: the supervisor, the relay to a path controller, and simulated robots.
//!
//! Nothing here reads a clock, a file or a topic. Events and the time go in, and commands come out.

mod course;
mod job;
mod ledger;
mod member;
pub mod relay;
mod replanning;
pub mod sim;
mod status;
mod supervisor;
#[cfg(test)]
mod tests;

pub use course::Stretch;
pub use job::{Job, Outcome};
pub use ledger::{Ledger, Open, Order, Served};
pub use member::Report;
pub use replanning::Refusal;
pub use status::{Activity, GoalState, MissionState, Status};
pub use supervisor::Supervisor;

use crate::model::Body;

/// Distances are in metres and times in seconds.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Settings {
    pub body: Body,
    /// How far ahead a robot is cleared. A new plan takes over beyond that, and a lost robot blocks that much.
    pub horizon: f64,
    /// A robot this far from its cleared stretch has strayed.
    pub stray_distance: f64,
    /// A robot that may drive and makes no headway for this long has stalled.
    pub stall_timeout: f64,
    /// A robot that may drive and is not heard of for this long is silent.
    pub pose_timeout: f64,
    /// How far a robot may move without a new pose, as with AMCL. Zero for poses that come steadily.
    pub pose_lag: f64,
    /// The pause between attempts while something is blocked.
    pub retry_period: f64,
    /// New goals no longer overtake one that has waited this long.
    pub goal_patience: f64,
}

impl Settings {
    /// The distance of some seconds of driving, and at least two robots' lengths.
    pub fn horizon(body: &Body, seconds: f64) -> f64 {
        (seconds * body.max_speed).max(2.0 * body.separation())
    }

    pub fn new(body: Body) -> Self {
        Self {
            body,
            horizon: Self::horizon(&body, 5.0),
            stray_distance: 0.25,
            stall_timeout: 20.0,
            pose_timeout: 2.0,
            pose_lag: 0.0,
            retry_period: 2.0,
            goal_patience: 60.0,
        }
    }
}
