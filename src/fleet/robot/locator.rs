//! What a robot's poses show, and how wrong they may be.

use crate::fleet::rules::Rule;
use crate::fleet::{Fix, Settings};
use crate::model::geometry::{distance, wrap};
use crate::model::{Point, Pose};
use std::f64::consts::SQRT_2;

/// Less motion than this is noise.
pub const STIR: f64 = 0.04;
const STIR_YAW: f64 = 0.15;
/// In seconds: poses are averaged over about this long, so that their noise is not taken for motion.
const SMOOTHING: f64 = 0.2;
/// A covariance widens a claim by at most this much. AMCL's begins at half a metre and shrinks only by driving, so
/// taken whole it would keep a fleet from ever setting off.
const MOST_DEVIATION: f64 = 0.1;
/// In radians: a greater turn between two poses is no short hop.
const SHORT_TURN: f64 = 0.15;
/// So many short hops in a row show that a source is steady.
const STEADY_HOPS: u32 = 10;

/// Where a robot is taken to be.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Estimate {
    pub pose: Pose,
    /// How far it may have moved from there without a new pose.
    pub doubt: f64,
}

#[derive(Clone, Debug, Default)]
pub struct Locator {
    pub fix: Fix,
    pub seen_at: f64,
    smoothed: Point,
    /// The last smoothed pose that differed from the one before, and its time.
    stirred: Pose,
    pub stirred_at: f64,
    source: Source,
}

#[derive(Clone, Copy, Debug, Default, PartialEq)]
enum Source {
    /// The robot has come a long way in short hops, which a lagging source does not show.
    #[default]
    Steady,
    /// It may lag. Since this point, there have been so many short hops in a row.
    Unproven { from: Point, hops: u32 },
}

pub fn has_stirred(before: Pose, now: Pose) -> bool {
    distance(before.at, now.at) > STIR || wrap(before.yaw - now.yaw).abs() > STIR_YAW
}

impl Estimate {
    pub fn holds(&self, at: Point) -> bool {
        distance(self.pose.at, at) <= self.doubt + 0.5 * STIR
    }
}

impl Locator {
    pub fn new(fix: Fix, now: f64) -> Self {
        let source = Source::Unproven { from: fix.pose.at, hops: 0 };
        Self { fix, seen_at: now, smoothed: fix.pose.at, stirred: fix.pose, stirred_at: now, source }
    }

    /// Returns whether the pose has moved further than the robot can.
    pub fn observe(&mut self, fix: Fix, settings: &Settings, now: f64) -> bool {
        let (Pose { at, yaw }, elapsed) = (fix.pose, now - self.seen_at);
        let hop = distance(self.fix.pose.at, at);
        if let Source::Unproven { from, hops } = self.source {
            let has_driven =
                distance(from, at) > 2.0 * settings.pose_lag || !Rule::SteadinessNeedsDriving.holds();
            self.source = if hop > 0.5 * settings.pose_lag || wrap(self.fix.pose.yaw - yaw).abs() > SHORT_TURN
            {
                Source::Unproven { from: at, hops: 0 }
            } else if has_driven && hops >= STEADY_HOPS {
                Source::Steady
            } else {
                Source::Unproven { from, hops: hops.saturating_add(1) }
            };
        }
        self.fix = fix;
        self.seen_at = now;
        // A hop that is too long for noise is taken whole.
        let weight = if hop > 3.0 * STIR { 1.0 } else { (elapsed / SMOOTHING).clamp(0.05, 1.0) };
        self.smoothed += (at - self.smoothed) * weight;
        let smoothed = Pose { at: self.smoothed, yaw };
        if has_stirred(self.stirred, smoothed) {
            self.stirred = smoothed;
            self.stirred_at = now;
        }
        // Messages bunch up, so allow for a second more than their times show.
        hop > settings.body.max_speed * (1.2 * elapsed + 1.0) + settings.stray_distance + settings.pose_lag
    }

    pub fn lags(&self, settings: &Settings) -> bool {
        settings.pose_lag > 0.0 && self.source != Source::Steady
    }

    /// How far the robot can be from its last pose for want of a newer one.
    pub fn lag(&self, settings: &Settings) -> f64 {
        match self.lags(settings) {
            true if Rule::LagIsDiagonal.holds() => SQRT_2 * settings.pose_lag,
            true => settings.pose_lag,
            false => 0.0,
        }
    }

    /// How far the robot can be from a fresh pose.
    pub fn error(&self, settings: &Settings) -> f64 {
        self.fix.deviation.min(MOST_DEVIATION).max(settings.localisation_error)
    }
}
