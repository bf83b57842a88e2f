//! A robot's way along its course: taking a new one, asking the claims for floor, and the stretch that comes of that.

use super::driving::Trip;
use super::precision::ARRIVAL_SLACK;
use super::wire::Ending;
use super::{Cause, Change, Context, Lease, Robot};
use crate::fleet::claims::{Conflict, Request, Spot};
use crate::fleet::course::{Course, Errand, Foot, HAIR};
use crate::fleet::{Clearance, Stretch, Time};
use crate::model::{Point, Pose};

/// How far ahead a robot that is beside its path joins it: Pure Pursuit's stock lookahead.
const JOINING_LENGTH: f64 = 0.6;

impl Robot {
    /// The start of a new course: what is left of its stretch, if it is driving or still turning at a halt, and how
    /// far along the old that begins.
    pub fn lead_in(&self) -> (Vec<Point>, Option<f64>) {
        let course = &self.course;
        let is_turning = course.due_halt().is_some() && !self.is_at_halt();
        if self.is_cleared() && (!course.has_arrived() || is_turning) {
            (course.polyline(course.along, course.cleared), Some(course.along))
        } else {
            (Vec::new(), None)
        }
    }

    /// Takes over a course that begins with the old one's stretch from `offset` on, or else where the robot stands.
    pub fn take_course(&mut self, mut course: Course, offset: Option<f64>, now: f64) {
        match offset {
            Some(offset) => {
                course.along = (self.course.along - offset).clamp(0.0, course.cleared);
                course.progress = (self.course.progress - offset).clamp(0.0, course.cleared);
                if let Lease::Open(trip) = &mut self.lease {
                    trip.shift(offset);
                }
            }
            None if self.is_cleared() => self.begin_closing(now),
            None => {}
        }
        self.course = course;
        self.has_tried_halt = self.is_cleared() && self.course.due_halt().is_some();
    }

    /// Drops the first holds, which the others have passed.
    pub fn drop_holds(&mut self, count: usize) {
        self.course.holds.drain(..count);
    }

    /// Goes on from the halt that is due.
    pub fn pass_halt(&mut self) {
        if let Some(halt) = self.course.halts.pop_front()
            && halt.errand != Errand::Turn
        {
            self.misses = 0;
        }
        self.course.along = self.course.cleared;
        self.has_tried_halt = false;
    }

    /// Whether it must be cleared to the halt that is due, although it is no further along the course.
    pub fn needs_clearance_to_halt(&self) -> bool {
        self.course.due_halt().is_some() && !self.has_tried_halt && !self.is_at_halt()
    }

    /// The distance along its course from which it must ask for floor.
    pub fn next_grant_begins(&self) -> f64 {
        if self.is_cleared() { self.course.cleared } else { self.course.along }
    }

    /// Asks for its course up to `until`, and opens or extends its lease.
    pub fn clear_to(&mut self, until: f64, cx: &mut Context) -> Result<(), Conflict> {
        let course = &self.course;
        let line = course.polyline(self.next_grant_begins(), until);
        let sets_off = course.has_arrived();
        let aim = self.aim(until).filter(|_| sets_off);
        let onward = self.heading_at_rest(until).filter(|_| line.len() > 1);
        cx.claims.grant(&Request { robot: self.index, line: &line, spread: self.spread(), aim })?;
        if sets_off {
            self.lease = Lease::Open(Trip::new(course.along, cx.now));
            // It must arrive anew, even where that is no further along.
            self.course.progress = course.progress.min(until - 2.0 * HAIR);
        }
        self.course.cleared = until;
        self.has_tried_halt = self.course.due_halt().is_some();
        self.final_yaw =
            self.course.due_halt().and_then(|halt| halt.yaw).or(onward).unwrap_or(self.estimate.pose.yaw);
        Ok(())
    }

    /// Along its course where its controller stops, short of `end`. One that faced as the end does would set off again
    /// into the inside of a bend.
    fn heading_at_rest(&self, end: f64) -> Option<f64> {
        let course = &self.course;
        let stopped_short_by = if course.has_arrived() { course.cleared - course.along } else { 0.0 };
        let shortfall = (self.tolerance().max(stopped_short_by) - ARRIVAL_SLACK).max(0.0);
        course.heading_into(end - shortfall)
    }

    /// What it would ask for to drive a straight line from where it stands.
    pub fn request<'a>(&self, line: &'a [Point; 2]) -> Request<'a> {
        let spread = self.spread().max(self.spot().spread);
        Request { robot: self.index, line, spread, aim: None }
    }

    /// Leaves its course for a straight line from where it stands. Returns whether that was granted.
    pub fn step_aside(&mut self, line: [Point; 2], cause: Cause, cx: &mut Context) -> bool {
        self.course = Course::along(&line);
        let is_granted = self.clear_to(self.course.length(), cx).is_ok();
        if is_granted {
            // Stock Pure Pursuit sets off on an arc once it faces within 45 degrees, which swings it into the wall.
            let may_be_stock = self.profile.tolerance.is_none_or(|own| own > ARRIVAL_SLACK);
            let swings =
                may_be_stock && self.has_adapter() && !self.is_vehicle() && self.course.length() > 0.0;
            if swings && let Lease::Open(trip) = &mut self.lease {
                trip.first_turn = Some(Pose { at: line[0], yaw: self.final_yaw });
            }
            self.change(Change::StepAside(cause), cx.now);
        } else {
            self.course.cut_at_cleared();
        }
        is_granted
    }

    /// The point of its course, up to `until`, that it heads for if it is too far off for the stretch to hold it.
    fn aim(&self, until: f64) -> Option<Point> {
        let Foot { along: foot, off } = self.course.nearest_up_to(until, self.estimate.pose.at);
        let is_beside = off + self.estimate.doubt + self.locator.error(&self.settings) > self.spread();
        is_beside.then(|| self.course.point((foot + JOINING_LENGTH).min(until)))
    }

    pub(super) fn spot(&self) -> Spot {
        let at = self.estimate.pose.at;
        let aim = if self.is_cleared() { self.aim(self.course.cleared) } else { None };
        Spot { at, spread: self.estimate.doubt + self.locator.error(&self.settings), aim: aim.unwrap_or(at) }
    }

    /// The turn on the spot that it is sent before its stretch, if there is one.
    fn first_turn(&self) -> Option<Pose> {
        if let Lease::Open(trip) = &self.lease { trip.first_turn } else { None }
    }

    /// Of what is sent to it.
    pub(super) fn ending(&self) -> Ending {
        let end = || Pose { at: self.course.point(self.course.cleared), yaw: self.final_yaw };
        self.first_turn().or_else(|| self.is_cleared().then(end))
    }

    /// What it may drive now.
    pub fn stretch(&self) -> Stretch {
        let points = || self.course.polyline(self.course.along, self.course.cleared);
        if self.is_cleared() {
            Stretch { points: points(), yaw: Some(self.final_yaw) }
        } else {
            Stretch::default()
        }
    }

    /// The next metres of its stretch.
    pub fn ahead(&self, length: f64) -> Vec<Point> {
        let foot = self.course.nearest(self.estimate.pose.at).along;
        self.course.polyline(foot, (foot + length).min(self.course.cleared))
    }

    /// The message to send to it now, if one is due.
    pub fn send(&mut self, time: Time) -> Option<Clearance> {
        let mut wire = std::mem::take(&mut self.wire);
        let turn = self.first_turn().map(|Pose { at, yaw }| Stretch { points: vec![at], yaw: Some(yaw) });
        let clearance = wire.send(self.ending(), || turn.unwrap_or_else(|| self.stretch()), time);
        self.wire = wire;
        clearance
    }
}
