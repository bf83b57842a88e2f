//! How large and how fast a robot is.

use super::{Result, limits};

/// The size and the limits of a robot on a metric map. The tolerance and the margins are the same for a whole fleet.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Body {
    pub radius: f64,
    pub max_speed: f64,
    pub max_turn_rate: f64,
    pub goal_tolerance: f64,
    /// Added to the radius while planning, for tracking error.
    pub safety_margin: f64,
    /// Takes the place of `safety_margin` wherever there is room for it.
    pub preferred_margin: f64,
}

impl Default for Body {
    fn default() -> Self {
        Self::USUAL
    }
}

impl Body {
    pub const USUAL: Self = Self {
        radius: 0.22,
        max_speed: 0.5,
        max_turn_rate: 1.0,
        goal_tolerance: 0.05,
        safety_margin: 0.0,
        preferred_margin: 0.0,
    };

    /// The margin for real robots: above the 0.064 m by which a tuned Nav2 controller strays.
    pub const DRIVING_MARGIN: f64 = 0.08;
    /// The margin that real robots get where there is room: Nav2's stock controllers stray by about this much.
    pub const PREFERRED_MARGIN: f64 = 0.3;

    /// The distance that plans keep between two robots' centres.
    pub fn separation(&self) -> f64 {
        2.0 * (self.radius + self.safety_margin)
    }

    /// Two robots of this body keep the distances that one of these and one of another radius must.
    #[inline]
    pub fn meeting(&self, radius: f64) -> Self {
        Self { radius: 0.5 * (self.radius + radius), ..*self }
    }

    /// This body with the preferred margin for its margin, if that is the larger.
    pub fn with_room(&self) -> Option<Self> {
        (self.preferred_margin > self.safety_margin)
            .then_some(Self { safety_margin: self.preferred_margin, ..*self })
    }

    /// The least distance to a wall at which a start is taken for an error of localisation.
    pub fn least_start_clearance(&self) -> f64 {
        0.5 * self.radius
    }

    /// The same between two robots.
    pub fn least_start_separation(&self) -> f64 {
        1.5 * self.radius
    }

    pub fn validate(&self) -> Result<()> {
        limits::check_range("robot_radius", self.radius, limits::RADIUS)?;
        limits::check_range("max_speed", self.max_speed, limits::SPEED)?;
        limits::check_range("max_turn_rate", self.max_turn_rate, limits::SPEED)?;
        limits::check_range("goal_tolerance", self.goal_tolerance, limits::MARGIN)?;
        limits::check_range("safety_margin", self.safety_margin, limits::MARGIN)?;
        limits::check_range("preferred_margin", self.preferred_margin, limits::MARGIN)
    }
}
