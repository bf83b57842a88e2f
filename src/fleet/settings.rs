//! What a site chooses about its running fleet.

use super::Profile;
use crate::model::{Battery, Body, Build, Cargo, Job, Robot};

/// In metres: what a fitted margin allows for the poses' covariance.
const DEVIATION_ALLOWANCE: f64 = 0.09;

/// Distances are in metres and times in seconds. `config/planner.yaml` explains them to users.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Settings {
    pub body: Body,
    /// How far a robot may be from its pose. The body's safety margin includes it.
    pub localisation_error: f64,
    /// For how long ahead a robot is cleared. A new plan takes over beyond that, and a lost robot blocks that much.
    pub horizon_time: f64,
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
    /// In a simulated fleet without vehicles, a stop's action is only its dwell.
    pub mimes_actions: bool,
}

/// What a site says of one robot, where that is not as the settings say.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Spec {
    pub build: Build,
    pub capacity: Option<f64>,
    /// Its level counts until the robot tells its own.
    pub battery: Option<Battery>,
}

impl Spec {
    /// With the other's values where it has none.
    #[cfg(any(test, feature = "ros"))]
    pub fn or(self, other: Self) -> Self {
        let build = Build {
            radius: self.build.radius.or(other.build.radius),
            max_speed: self.build.max_speed.or(other.build.max_speed),
            max_turn_rate: self.build.max_turn_rate.or(other.build.max_turn_rate),
        };
        Self { build, capacity: self.capacity.or(other.capacity), battery: self.battery.or(other.battery) }
    }
}

impl From<&Robot> for Spec {
    fn from(robot: &Robot) -> Self {
        Self { build: robot.build, capacity: Some(robot.cargo.capacity), battery: robot.battery }
    }
}

impl Settings {
    /// For a fleet that a problem file describes. No robot tracks its path perfectly, so each has a margin.
    pub fn for_driving(body: Body) -> Self {
        let safety_margin = if body.safety_margin > 0.0 { body.safety_margin } else { Body::DRIVING_MARGIN };
        Self::new(Body { safety_margin, ..body })
    }

    /// How far ahead a robot is cleared.
    pub fn horizon(&self) -> f64 {
        self.reach_in(self.horizon_time)
    }

    /// The distance of some seconds of driving, and at least two robots' lengths.
    pub fn reach_in(&self, seconds: f64) -> f64 {
        (seconds * self.body.max_speed).max(2.0 * self.body.separation())
    }

    pub fn new(body: Body) -> Self {
        Self {
            body,
            localisation_error: 0.0,
            horizon_time: 5.0,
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
            mimes_actions: false,
        }
    }

    /// For one robot. Its footprint counts if that is larger than it is said to be, and its controller's speed.
    /// A vehicle counts as wider by its deviation, and its poses do not lag.
    pub fn of_robot(&self, build: Build, profile: Profile) -> Self {
        let given = build.on(self.body);
        let body = Body {
            radius: given.radius.max(profile.radius.unwrap_or(0.0)) + profile.node_deviation.unwrap_or(0.0),
            max_speed: profile.speed.unwrap_or(given.max_speed),
            ..given
        };
        Self { body, pose_lag: if profile.node_deviation.is_some() { 0.0 } else { self.pose_lag }, ..*self }
    }

    /// One that holds a robot which stops short by its whole tolerance.
    pub fn preferred_margin(&self, profiles: impl Iterator<Item = Profile>) -> f64 {
        let tolerance = profiles.filter_map(|profile| profile.tolerance).fold(0.0, f64::max);
        let needed = self.body.safety_margin + 0.5 * tolerance + DEVIATION_ALLOWANCE;
        if self.body.preferred_margin > 0.0 { self.body.preferred_margin.max(needed) } else { 0.0 }
    }

    /// How near to a standing robot of this radius a robot is cleared, if the poses of both err by this much.
    pub fn spacing(&self, radius: f64, error: f64) -> f64 {
        self.body.radius + radius + 2.0 * error + self.body.safety_margin - self.localisation_error
    }

    /// The time of a half turn, in which a robot makes no headway.
    pub fn turning_time(&self) -> f64 {
        std::f64::consts::PI / self.body.max_turn_rate
    }
}
