//! The speed limit that goes out with a robot's clearance, and where a stretch ends for the sake of one.

use super::Service;
use crate::model::geometry::distance;
use nalgebra::Vector2;

/// In seconds: how long before a robot comes to a lower speed limit it gets that, and is cleared into it.
const SLOWING_TIME: f64 = 1.0;
/// In metres: how finely speed limits are found along a course.
const LIMIT_STEP: f64 = 0.05;

impl Service {
    /// A stretch has one speed limit, its lowest. So it ends before a lower one, until the robot is nearly there.
    pub(super) fn next_lower_limit(&self, robot: usize, until: f64) -> Option<f64> {
        let zoning = Some(self.zoning()).filter(|zoning| zoning.has_speed_limits)?;
        let own = &self.members[robot].robot;
        let (course, max_speed) = (own.course(), own.settings.body.max_speed);
        let near = course.progress + SLOWING_TIME * max_speed + own.lag() + 2.0 * own.tolerance();
        let (mut lowest, mut along) = (max_speed, course.along);
        for pair in course.polyline(course.along, until).windows(2) {
            let mut from = pair[0];
            for (to, speed) in zoning.parts([pair[0], pair[1]], LIMIT_STEP, max_speed) {
                if speed < lowest && along > near {
                    return Some(along - LIMIT_STEP);
                }
                lowest = lowest.min(speed);
                along += distance(from, to);
                from = to;
            }
        }
        None
    }

    /// The lowest on all that a robot may be driving, if that is below its own speed. For one that may be on an earlier
    /// planner's path, that is the lowest of any zone.
    pub(super) fn speed_limit(&self, robot: usize) -> Option<f64> {
        let zoning = Some(self.zoning()).filter(|zoning| zoning.has_speed_limits)?;
        let (claim, max_speed) = (self.claims.of(robot), self.body(robot).max_speed);
        let lowest = match claim.spot.filter(|_| claim.reach == 0.0) {
            Some(spot) => {
                // All round a pose that lags, and then along the trail.
                let around = [[1.0, 1.0], [-1.0, 1.0], [-1.0, -1.0], [1.0, -1.0], [1.0, 1.0], [0.0, 0.0]]
                    .map(|corner| spot.at + Vector2::from(corner) * spot.spread);
                let line = [&around[..], &claim.trail].concat();
                line.windows(2)
                    .map(|pair| zoning.speed([pair[0], pair[1]], max_speed))
                    .fold(max_speed, f64::min)
            }
            None => self.premises().zones.iter().filter_map(|zone| zone.max_speed).fold(max_speed, f64::min),
        };
        (lowest < max_speed).then_some(lowest)
    }
}
