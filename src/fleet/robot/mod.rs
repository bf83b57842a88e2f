//! One robot of the fleet: its state, its course, and the evidence of where it is.

mod driving;
mod lending;
mod locator;
mod standing;
mod state;
mod wire;

pub use locator::{Estimate, has_stirred};
pub use state::{Cause, Change, Duty, State};

use super::claims::{Claims, Conflict, Request, Spot};
use super::course::{Course, Errand, HAIR};
use super::{Clearance, Fix, Outage, Profile, Report, Settings, Stretch, Time};
use crate::model::geometry::{distance, heading, wrap};
use crate::model::{Place, Point, Pose};
use driving::Trip;
use locator::Locator;
use standing::Closing;
use wire::{Ending, Wire};

/// A controller stops when its own pose is within tolerance; ours may differ by this much.
const ARRIVAL_SLACK: f64 = 0.05;
/// Nav2's stock tolerance is 0.25.
const YAW_TOLERANCE: f64 = 0.3;
/// A controller strays by this much more than its tolerance: the looser the one, the looser the other.
const STRAY_SLACK: f64 = 0.2;
/// How far ahead a robot that is beside its path joins it: Pure Pursuit's stock lookahead.
const JOINING_LENGTH: f64 = 0.6;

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
    /// With which its stretch ends.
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

    /// How far it may be from its last pose for want of a newer one.
    pub fn lag(&self) -> f64 {
        self.locator.lag(&self.settings)
    }

    /// How far it may be from a fresh pose.
    pub fn error(&self) -> f64 {
        self.locator.error(&self.settings)
    }

    /// The next metres of its stretch.
    pub fn ahead(&self, length: f64) -> Vec<Point> {
        let (foot, _) = self.course.nearest(self.estimate.pose.at);
        self.course.polyline(foot, (foot + length).min(self.course.cleared))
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
        (self.course, self.lease) = (Course::default(), Lease::Closed(cx.now));
        self.wire.forget_adapter();
        self.is_lent = false;
        cx.claims.release(self.index);
    }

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
        if self.course.halts.pop_front().is_some_and(|halt| halt.errand != Errand::Turn) {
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
        cx.claims.grant(&Request { robot: self.index, line: &line, spread: self.spread(), aim })?;
        if sets_off {
            self.lease = Lease::Open(Trip::new(course.along, cx.now));
            // It must arrive anew, even where that is no further along.
            self.course.progress = course.progress.min(until - 2.0 * HAIR);
        }
        self.course.cleared = until;
        self.has_tried_halt = self.course.due_halt().is_some();
        let onward = line.last_chunk().map_or(self.estimate.pose.yaw, |&[from, to]| heading(from, to));
        self.final_yaw = self.course.due_halt().and_then(|halt| halt.yaw).unwrap_or(onward);
        Ok(())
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
            self.change(Change::StepAside(cause), cx.now);
        } else {
            self.course.cut_at_cleared();
        }
        is_granted
    }

    /// How far it may be from a stretch that it drives.
    pub fn spread(&self) -> f64 {
        self.settings.body.safety_margin + self.locator.error(&self.settings)
            - self.settings.localisation_error
    }

    /// The point of its course, up to `until`, that it heads for if it is too far off for the stretch to hold it.
    fn aim(&self, until: f64) -> Option<Point> {
        let (foot, off) = self.course.nearest_up_to(until, self.estimate.pose.at);
        let is_beside = off + self.estimate.doubt + self.locator.error(&self.settings) > self.spread();
        is_beside.then(|| self.course.point((foot + JOINING_LENGTH).min(until)))
    }

    fn spot(&self) -> Spot {
        let at = self.estimate.pose.at;
        let aim = if self.is_cleared() { self.aim(self.course.cleared) } else { None };
        Spot { at, spread: self.estimate.doubt + self.locator.error(&self.settings), aim: aim.unwrap_or(at) }
    }

    /// How near to a place it can be brought.
    pub fn tolerance(&self) -> f64 {
        // A lagging pose cannot show how short a controller stops, so it is taken to be as loose as Nav2's.
        let assumed = self.needs_vouching().then_some(Profile::STOCK_TOLERANCE);
        let own = self.shown_tolerance.or(self.profile.tolerance).or(assumed);
        own.unwrap_or(0.0).max(self.settings.body.goal_tolerance).max(0.01)
    }

    /// Whether only its adapter can tell that it has arrived.
    fn needs_vouching(&self) -> bool {
        self.locator.lags(&self.settings) && self.has_adapter()
    }

    fn stray_distance(&self) -> f64 {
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

    fn ending(&self) -> Ending {
        self.is_cleared().then(|| Pose { at: self.course.point(self.course.cleared), yaw: self.final_yaw })
    }

    /// What it may drive now.
    pub fn stretch(&self) -> Stretch {
        let course = &self.course;
        let stretch =
            |end: Pose| Stretch { points: course.polyline(course.along, course.cleared), yaw: Some(end.yaw) };
        self.ending().map(stretch).unwrap_or_default()
    }

    /// The message to send to it now, if one is due.
    pub fn send(&mut self, time: Time) -> Option<Clearance> {
        let mut wire = std::mem::take(&mut self.wire);
        let clearance = wire.send(self.ending(), || self.stretch(), time);
        self.wire = wire;
        clearance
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
