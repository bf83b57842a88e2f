//! How far a robot may be from where it is thought to be, and how near to a place it can be brought.

use super::{Estimate, Robot};
use crate::fleet::Profile;
use crate::fleet::course::Errand;
use crate::model::Place;
use crate::model::geometry::{distance, wrap};

/// A controller stops when its own pose is within tolerance; ours may differ by this much.
pub const ARRIVAL_SLACK: f64 = 0.05;
/// Nav2's stock tolerance is 0.25.
const YAW_TOLERANCE: f64 = 0.3;
/// A controller strays by this much more than its tolerance: the looser the one, the looser the other.
const STRAY_SLACK: f64 = 0.2;

impl Robot {
    /// How far it may be from its last pose for want of a newer one.
    pub fn lag(&self) -> f64 {
        self.locator.lag(&self.settings)
    }

    /// How far it may be from a fresh pose.
    pub fn error(&self) -> f64 {
        self.locator.error(&self.settings)
    }

    /// How far it may be from a stretch that it drives.
    pub fn spread(&self) -> f64 {
        self.settings.body.safety_margin + self.locator.error(&self.settings)
            - self.settings.localisation_error
    }

    /// How near to a place it can be brought.
    pub fn tolerance(&self) -> f64 {
        // A lagging pose cannot show how short a controller stops, so it is taken to be as loose as Nav2's.
        let assumed = self.needs_vouching().then_some(Profile::STOCK_TOLERANCE);
        let own = self.shown_tolerance.or(self.profile.tolerance).or(assumed);
        own.unwrap_or(0.0).max(self.settings.body.goal_tolerance).max(0.01)
    }

    /// Whether only its adapter can tell that it has arrived.
    pub(super) fn needs_vouching(&self) -> bool {
        self.locator.lags(&self.settings) && self.has_adapter()
    }

    pub(super) fn stray_distance(&self) -> f64 {
        self.settings.stray_distance.max(self.tolerance() + STRAY_SLACK) + self.locator.error(&self.settings)
    }

    /// Whether it is at a place, and faces as it should there.
    pub fn is_at(&self, place: Place) -> bool {
        let Estimate { pose, doubt } = self.estimate;
        let turn = self.profile.yaw_tolerance.map_or(0.0, |own| own + ARRIVAL_SLACK).max(YAW_TOLERANCE);
        distance(pose.at, place.at) + doubt <= self.tolerance() + 1.5 * ARRIVAL_SLACK
            && place.yaw.is_none_or(|yaw| wrap(yaw - pose.yaw).abs() <= turn)
    }

    /// The place of the halt that is due.
    pub fn halt_place(&self) -> Option<Place> {
        self.course.due_halt().map(|halt| Place { at: self.course.point(halt.at), yaw: halt.yaw })
    }

    /// Whether it has reached the halt that is due. A turn back needs no precision.
    pub fn is_at_halt(&self) -> bool {
        let is_turn = self.course.due_halt().is_some_and(|halt| halt.errand == Errand::Turn);
        self.course.has_arrived() && (is_turn || self.halt_place().is_some_and(|place| self.is_at(place)))
    }
}
