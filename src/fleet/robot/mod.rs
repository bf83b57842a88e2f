//! One robot of the fleet: its state, its course, and the evidence of where it is.

mod clearing;
mod driving;
mod lending;
mod locator;
mod precision;
mod standing;
mod state;
mod wire;

pub use locator::{Estimate, has_stirred};
pub use state::{Cause, Change, Duty, State};

use super::claims::Claims;
use super::course::Course;
use super::{Fix, Outage, Profile, Report, Settings};
use crate::model::Pose;
use driving::Trip;
use locator::Locator;
use standing::Closing;
use wire::Wire;

/// What a robot's methods need of the rest of the fleet.
pub struct Context<'a> {
    pub claims: &'a mut Claims,
    pub now: f64,
}

/// Whether the robot may be driving.
#[derive(Clone, Debug)]
enum Lease {
    /// It is cleared up to its course's `cleared`.
    Open(Trip),
    /// It is told to stand, and its claim stays until it is known to.
    Closing(Closing),
    /// It is known to stand, since this time.
    Closed(f64),
}

/// What a robot has to tell the service.
#[derive(Clone, Debug, PartialEq)]
pub enum News {
    Halted(Cause),
    /// It was stepping aside, and has been halted in that.
    Thwarted(Cause),
    /// It is known to stand, after it had left its course or joined.
    Stands,
    /// It stands, but not where its course needs it.
    Misplaced,
    /// Its controller has turned out to stop as short as Nav2's stock one, and is allowed that from now on.
    IsLoose,
    /// Somebody has moved it.
    Moved,
}

pub struct Robot {
    pub name: String,
    pub duty: Duty,
    pub outage: Option<Outage>,
    pub profile: Profile,
    /// Those of the fleet, with its own body.
    pub settings: Settings,
    index: usize,
    state: State,
    /// When it last left the state `Ready`.
    unfit_since: f64,
    course: Course,
    lease: Lease,
    locator: Locator,
    estimate: Estimate,
    wire: Wire,
    /// The tolerance that its controller has shown, if that is more than it was taken to have.
    shown_tolerance: Option<f64>,
    /// It has been cleared to the halt that is due.
    has_tried_halt: bool,
    /// How often in a row it has stopped beside a halt.
    misses: u32,
    /// Its docking server has it. It counts as standing where that took it over.
    is_lent: bool,
    /// The yaw with which its stretch ends.
    final_yaw: f64,
}

impl Robot {
    pub fn new(name: String, index: usize, settings: Settings) -> Self {
        Self {
            name,
            duty: Duty::On,
            outage: None,
            profile: Profile::default(),
            settings,
            is_lent: false,
            index,
            state: State::Unseen,
            unfit_since: 0.0,
            course: Course::default(),
            lease: Lease::Closed(0.0),
            locator: Locator::default(),
            estimate: Estimate::default(),
            wire: Wire::default(),
            shown_tolerance: None,
            has_tried_halt: false,
            misses: 0,
            final_yaw: 0.0,
        }
    }

    pub fn state(&self) -> &State {
        &self.state
    }

    pub fn unfit_since(&self) -> f64 {
        self.unfit_since
    }

    pub fn course(&self) -> &Course {
        &self.course
    }

    pub fn is_located(&self) -> bool {
        !matches!(self.state, State::Unseen | State::Released)
    }

    pub fn estimate(&self) -> Estimate {
        self.estimate
    }

    /// Its last pose, and when that came.
    pub fn last_pose(&self) -> Option<(Pose, f64)> {
        self.is_located().then_some((self.locator.fix.pose, self.locator.seen_at))
    }

    /// Whether a plan may count on it. One that is joining is planned for, but cleared only once it stands.
    pub fn can_work(&self) -> bool {
        matches!(self.state, State::Ready | State::Joining) && self.is_on_duty()
    }

    /// Whether both its operator and the robot itself let it work.
    pub fn is_on_duty(&self) -> bool {
        self.duty == Duty::On && self.outage.is_none()
    }

    pub fn is_vehicle(&self) -> bool {
        self.profile.node_deviation.is_some()
    }

    pub fn is_cleared(&self) -> bool {
        matches!(self.lease, Lease::Open(_))
    }

    pub fn is_known_to_stand(&self) -> bool {
        matches!(self.lease, Lease::Closed(_))
    }

    pub fn has_adapter(&self) -> bool {
        self.wire.has_adapter()
    }

    /// Whether its last pose alone tells where it is.
    pub fn stands_at_its_pose(&self) -> bool {
        let is_released = self.state == State::Released;
        is_released
            || (self.is_located() && self.is_known_to_stand() && self.estimate.doubt == 0.0 && !self.is_lent)
    }

    /// Whether a pose or a report has come lately.
    pub fn is_heard(&self, now: f64) -> bool {
        let last = self.wire.heard_at.map_or(self.locator.seen_at, |at| at.max(self.locator.seen_at));
        now - last <= self.settings.pose_timeout
    }

    /// An earlier planner may have left it driving.
    pub fn expect_adapter(&mut self) {
        self.wire.expect_adapter();
    }

    pub fn hear(&mut self, report: Report, now: f64, uptime: f64) {
        self.wire.hear(report, now, uptime);
    }

    pub fn change(&mut self, change: Change, now: f64) {
        if self.state == State::Ready {
            self.unfit_since = now;
        }
        self.state = self.state.after(change);
    }

    /// Takes a pose. `was_under_way` says that an earlier planner may have left the robot away from its last one.
    pub fn observe(&mut self, fix: Fix, was_under_way: bool, cx: &mut Context) -> Option<News> {
        if !self.is_located() {
            self.join(fix, was_under_way, cx);
            return None;
        }
        if self.locator.lags(&self.settings) && fix.pose == self.locator.fix.pose {
            // A lagging pose is no fresher for being repeated.
            self.locator.seen_at = cx.now;
            return None;
        }
        let has_jumped = self.locator.observe(fix, &self.settings, cx.now);
        if self.is_lent {
            return None;
        }
        if has_jumped {
            cx.claims.hold_spot(self.index);
        }
        let jump = if has_jumped { self.halt(Cause::Relocalised, cx.now) } else { None };
        let news = match self.lease {
            Lease::Open(_) => self.follow(cx),
            Lease::Closing(_) => {
                self.coast(cx);
                None
            }
            Lease::Closed(since) => {
                self.rest(since, cx);
                None
            }
        };
        jump.or(news)
    }

    /// Looks at the clock and at what the adapter says. `is_obstructed` says that its sensors show something ahead.
    pub fn check(&mut self, is_obstructed: bool, cx: &mut Context) -> Option<News> {
        match self.lease {
            Lease::Open(_) => self.check_drive(is_obstructed, cx),
            Lease::Closing(_) => self.check_closing(cx),
            Lease::Closed(_) => self.check_place(cx),
        }
    }

    /// Withdraws its clearance and takes it off its course.
    pub fn halt(&mut self, cause: Cause, now: f64) -> Option<News> {
        if !matches!(self.state, State::Ready | State::SteppingAside(_)) {
            return None;
        }
        let news = if self.state == State::Ready { News::Halted } else { News::Thwarted };
        self.change(Change::Halt(cause.clone()), now);
        self.course.cut_at_cleared();
        self.begin_closing(now);
        Some(news(cause))
    }

    /// Lets it drive what it is cleared for, and no more of the plan.
    pub fn leave_plan(&mut self) {
        self.course.cut_at_cleared();
    }

    /// Takes it off its course, and halts it if it is cleared.
    pub fn stand_down(&mut self, now: f64) {
        if self.is_cleared() {
            self.halt(Cause::Ordered, now);
        } else {
            self.course.cut_at_cleared();
        }
    }

    /// An operator vouches that it is gone, or that it stands where its next pose will show it.
    pub fn release(&mut self, cx: &mut Context) {
        self.change(Change::Release, cx.now);
        self.course = Course::default();
        self.lease = Lease::Closed(cx.now);
        self.wire.forget_adapter();
        self.is_lent = false;
        cx.claims.release(self.index);
    }

    /// With a lagging pose, silence says nothing; only an adapter's silence does.
    pub fn heard_at(&self, now: f64) -> f64 {
        match self.wire.heard_at {
            _ if !self.locator.lags(&self.settings) => self.locator.seen_at,
            Some(at) => self.locator.seen_at.max(at),
            None => now,
        }
    }
}
