//! What a site chooses about its running fleet.

use super::Profile;
use crate::model::{Body, Cargo, Job};

/// In metres: what a fitted margin allows for the poses' covariance.
const DEVIATION_ALLOWANCE: f64 = 0.09;

/// Distances are in metres and times in seconds. `config/planner.yaml` explains them to users.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Settings {
    pub body: Body,
    /// How far a robot may be from its pose. The body's safety margin includes it.
    pub localisation_error: f64,
    /// How far ahead a robot is cleared. A new plan takes over beyond that, and a lost robot blocks that much.
    pub horizon: f64,
    /// A robot this far from its cleared stretch has strayed.
    pub stray_distance: f64,
    /// A robot that may drive and makes no headway for this long has stalled.
    pub stall_timeout: f64,
    /// How long a robot waits for something in its way to go, before it goes round.
    pub obstacle_patience: f64,
    /// How long an obstacle that nobody sees again is remembered.
    pub obstacle_memory: f64,
    /// A robot that may drive and is not heard of for this long is silent.
    pub pose_timeout: f64,
    /// How far a robot may move along each axis without a new pose, as with AMCL. Zero for poses that come steadily.
    pub pose_lag: f64,
    /// The pause between attempts while something is blocked.
    pub retry_period: f64,
    /// New goals no longer overtake one that has waited this long.
    pub goal_patience: f64,
    /// A job that has waited this long counts ever more.
    pub job_patience: f64,
    /// What a robot carries at most, unless the service is told its own.
    pub capacity: f64,
}

impl Settings {
    /// The distance of some seconds of driving, and at least two robots' lengths.
    pub fn horizon(body: &Body, seconds: f64) -> f64 {
        (seconds * body.max_speed).max(2.0 * body.separation())
    }

    pub fn new(body: Body) -> Self {
        Self {
            body,
            localisation_error: 0.0,
            horizon: Self::horizon(&body, 5.0),
            stray_distance: 0.25,
            stall_timeout: 20.0,
            obstacle_patience: 6.0,
            obstacle_memory: 300.0,
            pose_timeout: 2.0,
            pose_lag: 0.0,
            retry_period: 2.0,
            goal_patience: 60.0,
            job_patience: Job::PATIENCE,
            capacity: Cargo::default().capacity,
        }
    }

    /// The body to plan for: as large as the largest footprint, as fast as the fastest controller if all say, and
    /// where there is room with a margin that holds a robot which stops short by its whole tolerance.
    pub fn fitted_body(&self, profiles: impl Iterator<Item = Profile> + Clone) -> Body {
        let most = |value: fn(Profile) -> Option<f64>| profiles.clone().filter_map(value).fold(0.0, f64::max);
        let body = self.body;
        let all_tell_speed = profiles.clone().all(|profile| profile.speed.is_some());
        let speed = most(|profile| profile.speed).max(if all_tell_speed { 0.0 } else { body.max_speed });
        let needed = body.safety_margin + 0.5 * most(|profile| profile.tolerance) + DEVIATION_ALLOWANCE;
        Body {
            radius: body.radius.max(most(|profile| profile.radius)),
            max_speed: if speed > 0.0 { speed } else { body.max_speed },
            preferred_margin: if body.preferred_margin > 0.0 {
                body.preferred_margin.max(needed)
            } else {
                0.0
            },
            ..body
        }
    }

    /// How near to a standing robot another is cleared, if the poses of both err by this much.
    pub fn spacing(&self, error: f64) -> f64 {
        2.0 * (self.body.radius + error) + self.body.safety_margin - self.localisation_error
    }

    /// The time of a half turn, in which a robot makes no headway.
    pub fn turning_time(&self) -> f64 {
        std::f64::consts::PI / self.body.max_turn_rate
    }
}
