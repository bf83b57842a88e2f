//! Takes robots off the plan when a new map, an obstacle or a closed zone blocks their paths.

use super::Service;
use crate::fleet::robot::Cause;
use crate::map::{Floor, Walls};
use crate::model::{Body, Point};
use std::sync::Arc;

impl Service {
    /// A new map leads to a replan only if it blocks a path, or may open the way to something blocked.
    pub(super) fn take_floor(&mut self, number: u64, floor: Option<Arc<Floor>>) {
        self.desk.receive_floor(number);
        let Some(floor) = floor else { return };
        if let Some(old) = self.floor.replace(floor.clone())
            && !Arc::ptr_eq(&old, &floor)
        {
            self.check_paths(&old.walls, &floor.walls);
            self.mission.offer_plan("the map changed".into(), self.now + self.settings.retry_period);
        }
    }

    pub(super) fn check_paths(&mut self, old: &Walls, new: &Walls) {
        let is_worse = |pair: &[Point], need: f64| {
            !new.is_clear(pair[0], pair[1], need) && old.is_clear(pair[0], pair[1], need)
        };
        self.divert("the map", |body, line| {
            // A wall that flickers by a pixel takes some of the margin, but does not block. Where a path was
            // nearer than that from the outset, the smaller distances tell.
            let needs = [body.radius + 0.3 * body.safety_margin, body.radius, body.least_start_clearance()];
            line.windows(2).any(|pair| {
                !new.is_clear(pair[0], pair[1], needs[0]) && needs.iter().any(|&need| is_worse(pair, need))
            })
        });
    }

    /// Takes off the plan every robot whose remaining path is blocked, and halts those whose stretch is.
    pub(super) fn divert(&mut self, what: &str, is_blocked: impl Fn(&Body, &[Point]) -> bool) {
        for index in 0..self.members.len() {
            let member = &mut self.members[index];
            let (course, body) = (member.robot.course(), &member.robot.settings.body);
            if !member.robot.can_work()
                || !is_blocked(body, &course.polyline(course.progress, course.length()))
            {
                continue;
            }
            let is_stretch_blocked = is_blocked(body, &course.polyline(course.progress, course.cleared));
            let reason = format!("{what} blocks the path of {}", member.robot.name);
            member.assignment.divert();
            member.robot.leave_plan();
            self.require_plan(reason);
            if is_stretch_blocked && self.members[index].robot.is_cleared() {
                self.halt(index, Cause::Obstructed);
            }
        }
    }
}
