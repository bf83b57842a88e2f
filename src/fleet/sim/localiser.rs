//! Poses as localisation gives them: wrong by a little, and with AMCL only now and then.

use crate::model::Pose;
use crate::model::geometry::wrap;
use nalgebra::Vector2;

/// AMCL looks at each scan, and publishes once the robot has moved this far along an axis, or turned this far.
pub const AMCL_DISTANCE: f64 = 0.25;
const AMCL_TURN: f64 = 0.2;
const SCAN_PERIOD: f64 = 0.1;

pub struct Localiser {
    lags: bool,
    /// Where the robot believes that it is, less where it is. Its controller steers by the belief.
    pub error: Vector2<f64>,
    published: Option<Pose>,
    scanned_at: f64,
}

impl Localiser {
    pub fn new(lags: bool) -> Self {
        Self { lags, error: Vector2::zeros(), published: None, scanned_at: f64::NEG_INFINITY }
    }

    pub fn believed(&self, truth: Pose) -> Pose {
        Pose { at: truth.at + self.error, ..truth }
    }

    /// Has a pose published at the next scan, as when an operator localises the robot.
    pub fn refresh(&mut self) {
        self.published = None;
    }

    /// What a late subscriber gets.
    pub fn latched(&self) -> Option<Pose> {
        self.published.filter(|_| self.lags)
    }

    /// The pose to publish now, if any.
    pub fn step(&mut self, sensed: Pose, now: f64) -> Option<Pose> {
        if self.lags {
            if now - self.scanned_at < SCAN_PERIOD - 1e-6 {
                return None;
            }
            self.scanned_at = now;
            let pose = self.believed(sensed);
            let is_near = |last: Pose| {
                (pose.at - last.at).amax() <= AMCL_DISTANCE && wrap(pose.yaw - last.yaw).abs() <= AMCL_TURN
            };
            if self.published.is_some_and(is_near) {
                return None;
            }
        }
        Some(self.publish(sensed))
    }

    pub fn publish(&mut self, sensed: Pose) -> Pose {
        *self.published.insert(self.believed(sensed))
    }
}
