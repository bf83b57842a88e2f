//! Notices that a late robot is about to hold up one that is less late, and asks for a better order.
//!
//! The order is changed by a plan like any other: it begins beyond the stretches that are cleared, comes from times
//! and so has no cycle, and passes the verifier.

use super::assignment::Wait;
use super::mission::{Cover, Need, Urgency};
use super::{Member, Service};
use crate::fleet::course::HAIR;
use crate::model::Waypoint;

/// In seconds: between two looks, and the least time that a plan is in force.
const PERIOD: f64 = 1.0;
/// Nobody is cleared while a plan is made. So the looks are rarer in a fleet above this size, and at least so many
/// times the last plan's time apart.
const LARGE_FLEET: f64 = 100.0;
const PLANNING_TIMES: f64 = 5.0;
/// In seconds: a shorter wait beyond the planned one is not worth a plan.
const LEAST_DELAY: f64 = 1.5;
/// In horizons: how far ahead of a robot its waits are looked at.
const FORESIGHT: f64 = 2.0;

/// A robot's part of the plan in force, and how far behind that it is.
struct Timetable<'a> {
    path: &'a [Waypoint],
    miles: &'a [f64],
    lateness: f64,
}

/// When a robot was to be at some distance along its path.
struct Passage {
    arrives: f64,
    leaves: f64,
}

impl Timetable<'_> {
    fn planned(&self, along: f64) -> Passage {
        let first = self.miles.partition_point(|&mile| mile < along - HAIR).min(self.miles.len() - 1);
        let last = self.miles.partition_point(|&mile| mile <= along + HAIR).max(1) - 1;
        if first <= last {
            let leaves = if last + 1 == self.path.len() { f64::INFINITY } else { self.path[last].t };
            return Passage { arrives: self.path[first].t, leaves };
        }
        let share = (along - self.miles[last]) / (self.miles[first] - self.miles[last]);
        let passes = self.path[last].t + share * (self.path[first].t - self.path[last].t);
        Passage { arrives: passes, leaves: passes }
    }
}

impl Service {
    pub(super) fn look_for_a_better_order(&mut self) {
        let is_calm = self.mission.is_running()
            && self.mission.need().is_none()
            && !self.dispatcher.has_news()
            && !self.mission.is_held();
        let large = (self.members.len() as f64 / LARGE_FLEET).powi(2);
        let period = (PERIOD * large.max(1.0)).max(PLANNING_TIMES * self.desk.last_planning_time);
        if !is_calm || *self.mission.cover() != Cover::Whole || self.now < self.order_looked_at + period {
            return;
        }
        self.order_looked_at = self.now;
        // A new plan would hide a jam from those who look for one.
        let is_jammed = |member: &Member| match member.assignment.wait {
            Wait::Claim { of, .. } => !self.members[of].robot.is_cleared(),
            _ => false,
        };
        if self.members.iter().any(is_jammed) {
            return;
        }
        let timetables: Vec<Option<Timetable>> =
            (0..self.members.len()).map(|index| self.timetable(index)).collect();
        let is_delayed = |index: usize| {
            self.will_be_held_up(index, &timetables) || self.is_behind_a_late_robot(index, &timetables)
        };
        if (0..self.members.len()).any(is_delayed) {
            self.mission.wish_for(Need {
                reason: "a robot is late".into(),
                urgency: Urgency::BetterOrder,
                due: self.now,
            });
        }
    }

    /// Whether a robot will soon wait much longer than was planned, for one that is later than itself.
    fn will_be_held_up(&self, index: usize, timetables: &[Option<Timetable>]) -> bool {
        let (course, Some(own)) = (self.members[index].robot.course(), &timetables[index]) else {
            return false;
        };
        let mut holds = course.holds.iter().take_while(|hold| {
            hold.at < course.progress + FORESIGHT * self.members[index].robot.settings.horizon()
        });
        holds.any(|hold| {
            timetables[hold.robot].as_ref().is_some_and(|theirs| {
                let passes = theirs.planned(hold.reaches).arrives + theirs.lateness;
                let has_passed = self.members[hold.robot].robot.course().progress >= hold.reaches - HAIR;
                !has_passed && passes > own.planned(hold.at).leaves + own.lateness + LEAST_DELAY
            })
        })
    }

    /// A robot that waits already grows late along with the other.
    fn is_behind_a_late_robot(&self, index: usize, timetables: &[Option<Timetable>]) -> bool {
        let course = self.members[index].robot.course();
        let awaited =
            course.holds.front().filter(|hold| course.has_arrived() && hold.at <= course.cleared + HAIR);
        awaited.is_some_and(|hold| {
            timetables[hold.robot].as_ref().is_some_and(|theirs| theirs.lateness > LEAST_DELAY)
        })
    }

    fn timetable(&self, index: usize) -> Option<Timetable<'_>> {
        let member = &self.members[index];
        let (part, course) = (member.assignment.part.as_ref()?, member.robot.course());
        if course.plan.is_none() || (course.holds.is_empty() && course.is_finished()) {
            return None;
        }
        let mut timetable = Timetable { path: &part.robot().path, miles: &part.miles, lateness: 0.0 };
        timetable.lateness =
            (self.now - self.plan_began_at - timetable.planned(course.progress).leaves).max(0.0);
        Some(timetable)
    }
}
