//! A robot that is cleared: how far it has come, when it has arrived, and when to give up on it.

use super::locator::STIR;
use super::precision::ARRIVAL_SLACK;
use super::standing::{CATCH_UP_TIME, STANDING_TIME};
use super::{Cause, Context, Estimate, Lease, News, Robot, State};
use crate::fleet::course::Foot;
use crate::fleet::rules::Rule;
use crate::fleet::{Drive, Profile};
use crate::model::Pose;
use crate::model::geometry::distance;

/// In metres: a pose alone puts a robot no nearer to the end of its stretch.
const SHORT_OF_THE_END: f64 = 0.01;
/// In metres: an adapter that has arrived this near to the end of the stretch speaks of that one.
const SAME_END: f64 = 1e-3;

/// From setting off to the next arrival.
#[derive(Clone, Debug)]
pub struct Trip {
    began_at: f64,
    /// The distance along the course at which it began, until a pose proves that the robot has left there.
    lingers_at: Option<f64>,
    /// The distance along the course at the last headway, and its time.
    headway_along: f64,
    headway_at: f64,
    /// What the controller has given up for since then.
    failure: Option<Cause>,
    /// Since when the adapter says that the robot has arrived.
    announced_at: Option<f64>,
    /// The estimate rests on that word, because the pose lags.
    pub is_vouched_for: bool,
    /// A turn on the spot that is sent in place of the stretch, until the controller has ended it.
    pub first_turn: Option<Pose>,
}

impl Trip {
    pub fn new(along: f64, now: f64) -> Self {
        Self {
            began_at: now,
            lingers_at: Some(along),
            headway_along: along,
            headway_at: now,
            failure: None,
            announced_at: None,
            is_vouched_for: false,
            first_turn: None,
        }
    }

    fn note_headway(&mut self, along: f64, now: f64) {
        self.headway_along = along;
        self.headway_at = now;
        self.failure = None;
    }

    /// The course now begins `offset` metres later.
    pub fn shift(&mut self, offset: f64) {
        self.lingers_at = self.lingers_at.map(|along| along - offset);
        self.headway_along -= offset;
    }
}

impl Robot {
    /// How far from the end of a stretch the pose of a robot that has arrived may be.
    fn arrival_range(&self) -> f64 {
        self.tolerance() + ARRIVAL_SLACK + self.locator.lag(&self.settings)
    }

    /// Follows a new pose along the course.
    pub(super) fn follow(&mut self, cx: &mut Context) -> Option<News> {
        let (pose, range) = (self.locator.fix.pose, self.arrival_range());
        let (stray, lags) = (self.stray_distance(), self.locator.lags(&self.settings));
        let Foot { along: foot, off } = self.course.nearest(pose.at);
        let Lease::Open(trip) = &mut self.lease else { return None };
        // A pose from before the last arrival may still come. Behind a turn it would read as progress.
        let may_be_old = trip.lingers_at.is_some() || self.course.has_arrived();
        let most_off = if may_be_old { stray.max(range) } else { stray };
        if off > most_off {
            let news = self.halt(Cause::Strayed(off), cx.now);
            self.coast(cx);
            return news;
        }
        if foot > trip.headway_along + STIR {
            trip.note_headway(foot, cx.now);
        }
        if trip.lingers_at.is_none_or(|along| foot > along + range || !Rule::DepartureIsProven.holds()) {
            trip.lingers_at = None;
            // Beside the end is not at the end: the stretch stays open, so that the robot goes on to it.
            self.course.along = foot.min(self.course.cleared - SHORT_OF_THE_END).max(self.course.along);
            if !self.course.has_arrived() {
                self.course.progress = self.course.progress.max(self.course.along);
            }
            cx.claims.leave(self.index, self.course.cleared - self.course.along);
        }
        if !lags || trip.lingers_at.is_none() {
            self.estimate = Estimate { pose, doubt: 0.0 };
        } else if cx.claims.of(self.index).gap(pose.at) > 0.0 {
            // The pose may be an old one, or the robot may have been moved: the claim holds both.
            self.estimate.doubt = distance(self.estimate.pose.at, pose.at);
        } else {
            return None;
        }
        cx.claims.locate(self.index, self.spot());
        None
    }

    pub(super) fn check_drive(&mut self, is_obstructed: bool, cx: &mut Context) -> Option<News> {
        self.take_answer(cx.now);
        let Lease::Open(trip) = &self.lease else { return None };
        let calm_from = self.locator.stirred_at.max(trip.announced_at.unwrap_or(trip.began_at));
        let is_calm = self.heard_at(cx.now) >= calm_from + STANDING_TIME;
        let is_announced = trip.announced_at.is_some();
        let may_owe_poses = self.needs_vouching() && cx.now < calm_from + CATCH_UP_TIME;
        if !self.course.has_arrived() && self.shows_arrival(is_calm) {
            self.arrive(cx);
        }
        let is_done = self.course.has_arrived() && (self.course.due_halt().is_none() || self.is_at_halt());
        if (is_done && (is_announced || is_calm)) || (is_announced && is_calm && self.course.has_arrived()) {
            self.begin_closing(cx.now);
            return None;
        }
        if is_announced && is_calm && !may_owe_poses {
            let away = distance(self.locator.fix.pose.at, self.course.point(self.course.cleared));
            let why = format!("its controller reports success {away:.2} m from the end of its path");
            return self.halt(Cause::Failed(why), cx.now);
        }
        let cause = self.trouble(is_obstructed, cx.now)?;
        self.halt(cause, cx.now)
    }

    fn take_answer(&mut self, now: f64) {
        let (answer, end) = (self.wire.answer(self.ending()), self.course.point(self.course.cleared));
        let Lease::Open(trip) = &mut self.lease else { return };
        let is_announced = matches!(answer, Some(Drive::Arrived(at)) if distance(*at, end) < SAME_END);
        trip.announced_at = is_announced.then(|| trip.announced_at.unwrap_or(now));
        if matches!(answer, Some(Drive::Arrived(_) | Drive::Blocked(_) | Drive::Failed(_))) {
            trip.first_turn = None;
        }
        match answer {
            Some(Drive::Blocked(why)) => trip.failure = Some(Cause::Blocked(why.clone())),
            Some(Drive::Failed(why)) => trip.failure = Some(Cause::Failed(why.clone())),
            _ => {}
        }
    }

    /// `is_calm` says that it has not stirred for as long as it takes to count as standing.
    fn shows_arrival(&self, is_calm: bool) -> bool {
        let Lease::Open(trip) = &self.lease else { return false };
        let (course, at) = (&self.course, self.locator.fix.pose.at);
        let is_announced = trip.announced_at.is_some();
        let (away, range) = (distance(at, course.point(course.cleared)), self.arrival_range());
        if self.needs_vouching() {
            return is_announced && away <= range;
        }
        let near_enough = match (is_announced, is_calm) {
            // However short it has stopped, it goes no further. If that misses a goal, it is sent again.
            (true, true) => self.stray_distance().max(Profile::STOCK_TOLERANCE + ARRIVAL_SLACK),
            (true, false) | (false, true) => self.tolerance() + ARRIVAL_SLACK,
            (false, false) => self.settings.body.goal_tolerance.clamp(0.01, ARRIVAL_SLACK),
        };
        away <= near_enough && course.cleared - course.nearest(at).along <= 1.5 * near_enough
    }

    fn arrive(&mut self, cx: &mut Context) {
        self.course.progress = self.course.cleared;
        let Some(end) = self.ending().filter(|_| self.needs_vouching()) else { return };
        if let Lease::Open(trip) = &mut self.lease {
            trip.is_vouched_for = true;
        }
        self.course.along = self.course.cleared;
        self.estimate = Estimate { pose: end, doubt: self.tolerance() };
        cx.claims.locate(self.index, self.spot());
    }

    fn trouble(&self, is_obstructed: bool, now: f64) -> Option<Cause> {
        let Lease::Open(trip) = &self.lease else { return None };
        if now - self.heard_at(now).max(trip.began_at) > self.settings.pose_timeout {
            return Some(Cause::Silent);
        }
        let stood = now - trip.headway_at;
        if stood > self.settings.obstacle_patience && trip.failure.is_some() {
            return trip.failure.clone();
        }
        let idled = stood - self.settings.turning_time();
        if is_obstructed {
            return Some(Cause::Blocked("its costmap shows something on its path".into()));
        }
        // A robot that fails to step aside keeps the trouble that it had.
        if let State::SteppingAside(cause @ (Cause::Stalled | Cause::Blocked(_) | Cause::Failed(_))) =
            &self.state
            && idled > self.settings.obstacle_patience.min(self.settings.stall_timeout)
        {
            return Some(cause.clone());
        }
        (idled > self.settings.stall_timeout).then_some(Cause::Stalled)
    }

    /// Whether it is cleared, and has made no headway for longer than something in its way is waited for.
    pub fn has_run_out_of_patience(&self, now: f64) -> bool {
        let Lease::Open(trip) = &self.lease else { return false };
        now - trip.headway_at > self.settings.obstacle_patience + 0.5 * self.settings.turning_time()
    }

    /// For how long it has neither driven nor turned, although it may.
    pub fn dawdled(&self, now: f64) -> f64 {
        match &self.lease {
            Lease::Open(trip) if !self.course.has_arrived() => {
                now - self.locator.stirred_at.max(trip.began_at)
            }
            _ => 0.0,
        }
    }

    /// Whether its adapter, if it has one, is alive.
    pub fn is_trying(&self, now: f64) -> bool {
        self.wire.heard_at.is_none_or(|at| now - at <= self.settings.pose_timeout)
    }
}
