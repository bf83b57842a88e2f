//! A robot that is not cleared: when it is known to stand, and where.

use super::locator::{Locator, STIR};
use super::{Cause, Change, Context, Estimate, Lease, News, Robot, State};
use crate::fleet::course::Course;
use crate::fleet::rules::Rule;
use crate::fleet::{Drive, Fix, Profile};
use crate::model::Point;
use crate::model::geometry::distance;

/// In seconds: how long a robot must not stir, after its controller has let go, to count as standing.
pub const STANDING_TIME: f64 = 0.7;
/// The same for a robot that was halted under way and whose pose lags. Its last poses may have been lost while it
/// drove, and DDS sends them again only at its next heartbeat.
pub const CATCH_UP_TIME: f64 = 4.0;
/// A robot that joins and does not stand by then is planned around.
const JOINING_TIME: f64 = 6.0;
/// A robot that stops beside one halt so often has failed.
const MOST_MISSES: u32 = 4;

#[derive(Clone, Debug)]
pub struct Closing {
    began_at: f64,
    /// Since when nothing is known to drive it.
    let_go_at: Option<f64>,
    basis: Basis,
}

/// What the estimate rests on while a robot comes to a stand.
#[derive(Clone, Copy, Debug, PartialEq)]
enum Basis {
    /// It has been driving, so its pose may lag.
    LaggingPose,
    /// The adapter's word, or an earlier stand.
    Known,
    /// It stood here, so a pose that comes now is fresh.
    FreshPose(Point),
}

impl Closing {
    pub fn after_driving(now: f64) -> Self {
        Self { began_at: now, let_go_at: None, basis: Basis::LaggingPose }
    }
}

impl Robot {
    pub(super) fn join(&mut self, fix: Fix, was_under_way: bool, cx: &mut Context) {
        self.change(Change::Seen, cx.now);
        self.locator = Locator::new(fix, cx.now);
        self.estimate = Estimate { pose: fix.pose, doubt: 0.0 };
        self.course = Course::along(&[fix.pose.at]);
        let basis = if was_under_way { Basis::LaggingPose } else { Basis::FreshPose(fix.pose.at) };
        self.lease = Lease::Closing(Closing { began_at: cx.now, let_go_at: None, basis });
        let reach =
            self.settings.horizon() + self.settings.body.safety_margin + self.locator.lag(&self.settings);
        cx.claims.join(self.index, self.spot(), reach);
    }

    pub(super) fn begin_closing(&mut self, now: f64) {
        let basis = match &self.lease {
            Lease::Closing(_) => return,
            Lease::Open(trip) if !trip.is_vouched_for => Basis::LaggingPose,
            Lease::Open(_) | Lease::Closed(_) => Basis::Known,
        };
        self.lease = Lease::Closing(Closing { began_at: now, let_go_at: None, basis });
    }

    /// Takes a new pose while it comes to a stand.
    pub(super) fn coast(&mut self, cx: &mut Context) {
        let Lease::Closing(closing) = &mut self.lease else { return };
        let pose = self.locator.fix.pose;
        if closing.basis == Basis::Known {
            if self.locator.lags(&self.settings) && self.estimate.holds(pose.at) {
                return;
            }
            // It has been moved, or this pose was late. Either way it is no further from it than a pose lags.
            closing.basis = Basis::LaggingPose;
        }
        let lags = closing.basis == Basis::LaggingPose && Rule::LagIsClaimed.holds();
        self.estimate = Estimate { pose, doubt: if lags { self.locator.lag(&self.settings) } else { 0.0 } };
        cx.claims.locate(self.index, self.spot());
    }

    /// Takes a new pose while it stands. Such a pose does not lag, unless it is a late one from the way here.
    pub(super) fn rest(&mut self, since: f64, cx: &mut Context) {
        let (pose, before) = (self.locator.fix.pose, self.estimate);
        if before.doubt > 0.0 && self.needs_vouching() && cx.now < since + CATCH_UP_TIME {
            if !before.holds(pose.at) {
                self.begin_closing(cx.now);
                self.coast(cx);
            }
            return;
        }
        self.estimate = Estimate { pose, doubt: 0.0 };
        let is_explained = before.doubt > 0.0 && before.holds(pose.at);
        if is_explained || self.locator.stirred_at < cx.now {
            cx.claims.stand(self.index, self.spot());
        } else {
            let basis = Basis::FreshPose(before.pose.at);
            self.lease = Lease::Closing(Closing { began_at: cx.now, let_go_at: None, basis });
            cx.claims.locate(self.index, self.spot());
        }
    }

    /// Behind an adapter that has not answered the order to stand, the controller may still hold its last path.
    pub fn awaits_adapter(&self) -> bool {
        self.has_adapter() && self.wire.answer(None).is_none_or(|drive| *drive == Drive::Driving)
    }

    pub(super) fn check_closing(&mut self, cx: &mut Context) -> Option<News> {
        let heard_at = self.heard_at(cx.now);
        let (is_let_go, may_owe_poses) = (!self.awaits_adapter(), self.needs_vouching());
        let Lease::Closing(closing) = &mut self.lease else { return None };
        closing.let_go_at = is_let_go.then(|| closing.let_go_at.unwrap_or(cx.now));
        let is_sure = |let_go_at: f64| {
            let has_caught_up = !may_owe_poses
                || closing.basis != Basis::LaggingPose
                || heard_at >= let_go_at.max(self.wire.back_at) + CATCH_UP_TIME;
            has_caught_up && heard_at >= let_go_at.max(self.locator.stirred_at) + STANDING_TIME
        };
        if closing.let_go_at.is_some_and(is_sure) {
            let basis = closing.basis;
            return self.stand(basis, cx);
        }
        if self.state == State::Joining && cx.now - closing.began_at > JOINING_TIME {
            self.change(Change::Halt(Cause::Unconfirmed), cx.now);
            self.course.cut_at_cleared();
            return Some(News::Halted(Cause::Unconfirmed));
        }
        None
    }

    fn stand(&mut self, basis: Basis, cx: &mut Context) -> Option<News> {
        if basis == Basis::LaggingPose && !self.is_lent {
            let doubt = if Rule::LagIsClaimed.holds() { self.locator.lag(&self.settings) } else { 0.0 };
            self.estimate = Estimate { pose: self.locator.fix.pose, doubt };
        }
        self.lease = Lease::Closed(cx.now);
        cx.claims.stand(self.index, self.spot());
        let at = self.estimate.pose.at;
        let had_left_course = matches!(self.state, State::Halting(_) | State::SteppingAside(_));
        self.change(Change::Stands, cx.now);
        if had_left_course {
            self.course = Course::along(&[at]);
            return Some(News::Stands);
        }
        matches!(basis, Basis::FreshPose(before) if distance(before, at) > 2.0 * STIR).then_some(News::Moved)
    }

    /// Takes a robot that stands off its course if it has missed its halt, or is too far away to go on.
    pub(super) fn check_place(&mut self, cx: &mut Context) -> Option<News> {
        if self.course.plan.is_none() || self.course.is_finished() {
            return None;
        }
        let has_missed = self.has_tried_halt && !self.is_at_halt() && Rule::MissIsDrivenAgain.holds();
        let reach = self.stray_distance() + self.tolerance() + self.estimate.doubt;
        if !has_missed && self.course.nearest(self.estimate.pose.at).off <= reach {
            return None;
        }
        self.misses += 1;
        if has_missed && self.misses == 2 && self.tolerance() < Profile::STOCK_TOLERANCE {
            // A controller that stops short twice will come no nearer.
            let before = self.shown_tolerance.replace(Profile::STOCK_TOLERANCE);
            if self.is_at_halt() {
                return Some(News::IsLoose);
            }
            self.shown_tolerance = before;
        }
        if self.misses >= MOST_MISSES {
            self.misses = 0;
            let why = "its controller keeps stopping beside its goal; check its goal checker's tolerances";
            return self.halt(Cause::Failed(why.into()), cx.now);
        }
        self.course = Course::along(&[self.estimate.pose.at]);
        Some(News::Misplaced)
    }
}
