//! Learns what is in the robots' way, from their costmaps and their failures, and forgets it again.

use super::recovery::SAME_PLACE;
use super::{Member, MissionState, Service};
use crate::fleet::robot::{Cause, Estimate};
use crate::fleet::{Settings, Sighting};
use crate::model::Point;
use crate::model::geometry::{distance, distance_to_polyline};

/// In seconds: an older sighting is not used.
const SIGHTING_AGE: f64 = 3.0;
/// What is seen this near to a wall or a robot is taken to be that one, seen from a pose that errs.
const SIGHTING_ERROR: f64 = 0.25;
/// How far along its path a controller looks for a collision.
const LOOKOUT: f64 = 1.2;
/// In metres: how far ahead its path shows which way a robot was going.
const BEARING_LENGTH: f64 = 0.6;
/// In seconds: for how long after a block that nothing explains a robot passes that place in short hops.
const CAUTION_TIME: f64 = 60.0;
/// In metres: the length of such a hop.
const HOP: f64 = 0.15;

impl Service {
    /// The points of a sighting that are neither walls nor robots of the fleet.
    fn strange_points(&self, index: usize, sighting: &Sighting) -> Vec<Point> {
        let Some(floor) = &self.floor else { return Vec::new() };
        // The room that is left to a robot whose centre is on another's rim.
        let on_robot = SIGHTING_ERROR - self.body(index).radius;
        let is_strange = |&at: &Point| {
            floor.walls.room_up_to(at, SIGHTING_ERROR) >= SIGHTING_ERROR
                && self.claims.room(index, at, 1.0) > on_robot
        };
        sighting.occupied.iter().copied().filter(is_strange).collect()
    }

    /// What a robot has just seen that is strange; `None` if it has no costmap.
    fn strange_sight(&self, index: usize) -> Option<Vec<Point>> {
        let (sighting, at) = self.members[index].record.sighting.as_ref()?;
        (self.now - at < SIGHTING_AGE).then(|| self.strange_points(index, sighting))
    }

    /// How near to a path something must be to stop a controller.
    fn corridor(&self, index: usize) -> f64 {
        0.5 * self.body(index).separation() + 0.1
    }

    /// Whether a robot that has waited long enough sees something on its path.
    pub(super) fn is_obstructed(&self, index: usize) -> bool {
        let robot = &self.members[index].robot;
        robot.has_run_out_of_patience(self.now)
            && self.strange_sight(index).is_some_and(|strange| {
                let ahead = robot.ahead(LOOKOUT);
                strange.iter().any(|&at| distance_to_polyline(at, &ahead) < self.corridor(index))
            })
    }

    /// Learns what has stopped a robot: from what it sees, or else from where it stands.
    pub(super) fn learn_from(&mut self, index: usize, cause: &Cause) {
        if !matches!(cause, Cause::Blocked(_) | Cause::Stalled | Cause::Strayed(_)) {
            return;
        }
        let (strange, corridor) = (self.strange_sight(index), self.corridor(index));
        let has_eyes = strange.is_some();
        let member = &mut self.members[index];
        let (robot, radius) = (&member.robot, member.robot.settings.body.radius);
        let (at, ahead) = (robot.estimate().pose.at, robot.ahead(LOOKOUT));
        let seen = self.obstacles.learn(strange.unwrap_or_default(), &ahead, corridor, &robot.name, self.now);
        if !seen.is_empty() || matches!(cause, Cause::Strayed(_)) || !robot.is_trying(self.now) {
            return self.divert_round(&seen, 0.0);
        }
        // A costmap that shows nothing is believed once: the controller may only have come too near a wall.
        let before = member.record.blocked.replace((at, self.now));
        let is_repeat = before.is_some_and(|(before, _)| distance(before, at) < SAME_PLACE);
        let Some(onward) = robot.ahead(BEARING_LENGTH).last().and_then(|aim| (aim - at).try_normalize(0.05))
        else {
            return;
        };
        let edge = at + onward * (radius + 0.1 + robot.lag());
        if (is_repeat || !has_eyes) && self.claims.room(index, edge, 1.0) > 0.0 {
            let guess = self.obstacles.guess(edge, onward, &robot.name, self.now);
            self.divert_round(&guess.points, guess.radius);
        }
    }

    /// How far along its course a robot is cleared where its costmap has blocked it although that showed only walls. Its
    /// controller has cut a corner there, and would again: it steers for a point far ahead, but never beyond its path's end.
    pub(super) fn cautious_reach(&self, index: usize) -> Option<f64> {
        let Member { robot, record, .. } = &self.members[index];
        let ((place, since), Estimate { pose, doubt }) = (record.blocked?, robot.estimate());
        let is_there = self.now - since < CAUTION_TIME && distance(place, pose.at) < SAME_PLACE;
        let course = robot.course();
        // Each hop ends beyond the last, even if that was too short for the controller to move.
        let behind = doubt + distance(pose.at, course.point(course.along));
        let hop_end = course.cleared.max(course.along + robot.tolerance() - behind) + HOP;
        let reach = if course.has_arrived() { hop_end } else { course.cleared };
        (is_there && record.sighting.is_some()).then_some(reach)
    }

    pub(super) fn review(&mut self, index: usize, sighting: Sighting) {
        let mut obstacles = std::mem::take(&mut self.obstacles);
        let review = obstacles.review(&sighting, || self.strange_points(index, &sighting), self.now);
        self.obstacles = obstacles;
        self.members[index].record.sighting = Some((sighting, self.now));
        self.divert_round(&review.grown, 0.0);
        if review.has_shrunk {
            self.offer_plan(index, "sees that an obstacle has gone");
        }
    }

    /// Takes off the plan the robots whose paths lead into discs round these points.
    fn divert_round(&mut self, points: &[Point], radius: f64) {
        if points.is_empty() {
            return;
        }
        self.divert("an obstacle", |body, line| {
            let keep = radius + 0.5 * body.separation();
            points.iter().any(|&at| distance_to_polyline(at, line) < keep.min(distance(at, line[0]) - 0.02))
        });
    }

    /// Obstacles age. When one is all that the fleet waits for, a robot is soon sent to look again.
    pub(super) fn forget_obstacles(&mut self) {
        if self.obstacles.all().is_empty() {
            return;
        }
        let Settings { obstacle_memory, obstacle_patience, .. } = self.settings;
        let is_blocked = self.state() == MissionState::Blocked;
        let memory = if is_blocked { obstacle_memory.min(2.0 * obstacle_patience) } else { obstacle_memory };
        if self.obstacles.forget_before(self.now - memory) {
            self.mission.offer_plan("an obstacle may have gone".into(), self.now);
        }
    }
}
