//! A robot's side: what to send to a path controller like Nav2's, and when that is known to stand.

use super::rules::Rule;
use super::{Clearance, Drive, Report, Stretch};
use crate::model::geometry::{distance, heading, polyline_length, wrap};
#[cfg(any(test, feature = "ros"))]
use crate::model::geometry::{pieces, subdivide};
use crate::model::{Point, Pose};

/// A controller with a short lookahead loses a path whose poses are further apart.
const SPACING: f64 = 0.05;
/// It cuts across a sharper corner, and takes a path that doubles back for done.
const REVERSAL: f64 = 1.9;
/// Ends that differ by less, in metres and in radians, are the same end.
const SAME: f64 = 1e-3;
const SAME_YAW: f64 = 0.01;
/// Refuses paths whose poses would fill the memory.
const MOST_POSES: f64 = 200_000.0;
/// A controller that restarts forgets its goal and never answers. After this long without headway, ask again.
const LOST_GOAL: f64 = 5.0;
/// A request without an answer is repeated after this long, and then after twice as long each time, up to a limit.
const FIRST_REPEAT: f64 = 0.25;
const LAST_REPEAT: f64 = 1.0;

/// For the controller. Each has an id of its own, under which its answers come back.
#[derive(Clone, Debug, PartialEq)]
pub enum Command {
    /// Drive this, in place of whatever was sent before.
    Follow { id: u64, leg: Stretch },
    /// Drop every goal, whoever sent it.
    Cancel { id: u64 },
}

/// From the controller.
#[derive(Clone, Debug, PartialEq)]
pub enum Reply {
    Accepted,
    #[cfg_attr(not(feature = "ros"), expect(dead_code, reason = "only a real controller rejects"))]
    Rejected,
    Succeeded,
    /// The goal was cancelled, or replaced by another.
    Dropped,
    /// It gave up: [`Drive::Blocked`] or [`Drive::Failed`].
    GaveUp(Drive),
    /// To a cancel: no goal is left.
    Cancelled,
}

/// In seconds.
#[derive(Clone, Copy, Debug)]
pub struct Timeouts {
    /// The planner repeats the stretch; this long without it means that the planner is gone.
    pub silence: f64,
    /// The pause after a failure.
    pub retry: f64,
    /// How long the controller has to accept a goal.
    pub answer: f64,
}

/// A request that is repeated until it is answered.
#[derive(Clone, Copy, Debug, PartialEq)]
struct Asking {
    /// An answer to any id from this one on will do.
    first: u64,
    since: f64,
    repeat_at: f64,
}

#[derive(Clone, Debug, PartialEq)]
enum State {
    /// The controller may have a goal that nobody wants.
    Cancelling(Option<Asking>),
    Idle,
    Offering(Asking),
    Driving,
    Arrived,
    Failed {
        drive: Drive,
        at: f64,
    },
}

pub struct Link {
    timeouts: Timeouts,
    state: State,
    /// The newest clearance, and when it came.
    clearance: Option<(Clearance, f64)>,
    /// The end of the last leg sent, and the yaw there. `None` if the next leg is new, whatever its end.
    target: Option<Pose>,
    /// Where the controller last reported success.
    reached: Point,
    /// Which leg of the stretch was sent, for as long as the stretch stays the same.
    leg: usize,
    /// Where the stretch began when that was last seen to change, and the time.
    headway_from: Point,
    headway_at: f64,
    last_id: u64,
    last_goal: u64,
    /// The last goal has had no answer, so it may yet be accepted.
    is_goal_in_flight: bool,
    /// Since when the controller has answered cancels without answering that goal.
    in_touch_since: Option<f64>,
}

impl Asking {
    fn new(first: u64, now: f64) -> Self {
        Self { first, since: now, repeat_at: now + FIRST_REPEAT }
    }

    fn repeated(self, now: f64) -> Self {
        Self { repeat_at: now + (now - self.since).clamp(FIRST_REPEAT, LAST_REPEAT), ..self }
    }
}

impl Link {
    pub fn new(timeouts: Timeouts) -> Self {
        Self {
            timeouts,
            // A link that was killed may have left a goal running.
            state: if Rule::StartCancels.holds() { State::Cancelling(None) } else { State::Idle },
            clearance: None,
            target: None,
            reached: Point::default(),
            leg: 0,
            headway_from: Point::default(),
            headway_at: 0.0,
            last_id: 0,
            last_goal: 0,
            is_goal_in_flight: false,
            in_touch_since: None,
        }
    }

    /// One that was overtaken by a newer one is dropped. A stretch that makes no sense counts as an order to stand.
    pub fn receive(&mut self, Clearance { serial, mut stretch, speed_limit }: Clearance, now: f64) {
        if self.live(now).is_some_and(|newest| serial < newest.serial) {
            return;
        }
        stretch.points.dedup_by(|a, b| distance(*a, *b) < 1e-6);
        let is_sane = stretch.points.iter().all(|&at| Pose { at, yaw: stretch.yaw.unwrap_or(0.0) }.is_sane());
        if !is_sane || polyline_length(&stretch.points) / SPACING >= MOST_POSES {
            stretch = Stretch::default();
        }
        if self.clearance.as_ref().is_none_or(|(before, _)| before.stretch != stretch) {
            self.leg = 0;
        }
        // After an order to stand, the same end is a new errand: the robot has been moved, and is sent back.
        if stretch.points.is_empty() {
            self.target = None;
        }
        self.clearance = Some((Clearance { serial, stretch, speed_limit }, now));
    }

    fn live(&self, now: f64) -> Option<&Clearance> {
        let (clearance, heard_at) = self.clearance.as_ref()?;
        (now - heard_at <= self.timeouts.silence).then_some(clearance)
    }

    /// The verdict on a goal that was replaced says nothing: it always reads as aborted.
    pub fn hear(&mut self, id: u64, reply: Reply, now: f64) {
        let is_latest = id == self.last_goal;
        self.is_goal_in_flight &= !is_latest;
        let is_under_way = is_latest && matches!(self.state, State::Offering(_) | State::Driving);
        self.state = match (reply, &self.state) {
            (Reply::Cancelled, State::Cancelling(Some(asking))) if id >= asking.first => {
                self.after_cancel(now)
            }
            // A cancel that was sent before this answer may have come before the goal.
            (Reply::Accepted, State::Cancelling(_)) => State::Cancelling(None),
            (Reply::Accepted, State::Offering(asking)) if id >= asking.first => State::Driving,
            (Reply::Succeeded, _) if is_under_way => {
                self.reached = self.target.map_or(self.reached, |target| target.at);
                State::Arrived
            }
            // A late cancel of our own has caught it.
            (Reply::Dropped, _) if is_under_way => State::Cancelling(None),
            (Reply::GaveUp(drive), _) if is_under_way => State::Failed { drive, at: now },
            (Reply::Rejected, _) if is_under_way => {
                let why = "the controller rejects the path; check that Nav2's controller server is active";
                State::Failed { drive: Drive::Failed(why.into()), at: now }
            }
            _ => return,
        };
    }

    /// A goal that is still on its way could come after the cancel. It is given up for lost only when the controller
    /// has been in touch for as long as an answer may take.
    fn after_cancel(&mut self, now: f64) -> State {
        if self.is_goal_in_flight {
            let since = *self.in_touch_since.get_or_insert(now);
            if now - since < self.timeouts.answer {
                return self.state.clone();
            }
        }
        self.is_goal_in_flight = false;
        State::Idle
    }

    /// What to send to the controller now. Call it after every event, before [`Self::report`].
    pub fn poll(&mut self, now: f64) -> Option<Command> {
        if self.live(now).is_some_and(|clearance| !clearance.stretch.points.is_empty()) {
            self.drive(now)
        } else {
            self.halt(now)
        }
    }

    fn halt(&mut self, now: f64) -> Option<Command> {
        let asking = match self.state {
            State::Idle | State::Arrived => return None,
            State::Cancelling(Some(asking)) if now < asking.repeat_at => return None,
            State::Cancelling(Some(asking)) => asking.repeated(now),
            _ => Asking::new(self.last_id + 1, now),
        };
        self.state = if Rule::CancelIsConfirmed.holds() || self.last_goal == 0 {
            State::Cancelling(Some(asking))
        } else {
            State::Idle
        };
        self.last_id += 1;
        Some(Command::Cancel { id: self.last_id })
    }

    fn drive(&mut self, now: f64) -> Option<Command> {
        let (Clearance { stretch, .. }, heard_at) = self.clearance.as_ref()?;
        if self.state != State::Driving || distance(stretch.points[0], self.headway_from) > SPACING {
            self.headway_from = stretch.points[0];
            self.headway_at = now;
        }
        let is_target = |&(points, yaw): &(&[Point], Option<f64>)| {
            self.target.is_some_and(|target| {
                distance(points[points.len() - 1], target.at) < SAME
                    && yaw.is_none_or(|yaw| wrap(yaw - target.yaw).abs() < SAME_YAW)
            })
        };
        let sent = legs(stretch).skip(self.leg).position(|leg| is_target(&leg)).map(|index| self.leg + index);
        let mut asking = Asking::new(self.last_id + 1, now);
        let next = match (&self.state, sent) {
            (State::Offering(asked), _) if now - asked.since > self.timeouts.answer => {
                let why =
                    "no answer from the controller; check that Nav2's controller server runs and is active";
                self.state = State::Failed { drive: Drive::Failed(why.into()), at: now };
                return None;
            }
            (State::Offering(asked), Some(leg)) if now >= asked.repeat_at => {
                asking = asked.repeated(now);
                leg
            }
            (State::Driving, Some(leg)) if now - self.headway_at > LOST_GOAL => leg,
            (State::Offering(_) | State::Driving, Some(_)) => return None,
            (State::Arrived, Some(leg)) => leg + 1,
            // A stretch that came after the failure has been trimmed to where the robot now is.
            (State::Failed { at, .. }, _) if now - at < self.timeouts.retry || heard_at < at => return None,
            (_, sent) => sent.unwrap_or(0),
        };
        let (points, yaw) = legs(stretch).nth(next)?;
        let yaw = yaw.unwrap_or(last_heading(points));
        let leg = Stretch { points: points.to_vec(), yaw: Some(yaw) };
        self.target = Some(Pose { at: points[points.len() - 1], yaw });
        self.leg = next;
        Some(self.offer(leg, asking))
    }

    fn offer(&mut self, leg: Stretch, asking: Asking) -> Command {
        self.state = State::Offering(asking);
        self.last_id += 1;
        self.last_goal = self.last_id;
        self.is_goal_in_flight = true;
        self.in_touch_since = None;
        Command::Follow { id: self.last_id, leg }
    }

    pub fn report(&self) -> Report {
        let drive = match &self.state {
            State::Idle => Drive::Idle,
            State::Cancelling(_) | State::Offering(_) | State::Driving => Drive::Driving,
            State::Arrived => Drive::Arrived(self.reached),
            State::Failed { drive, .. } => drive.clone(),
        };
        Report { drive, heard: Some(self.clearance.as_ref().map_or(0, |(clearance, _)| clearance.serial)) }
    }
}

/// A stretch cut at its reversals. Only the last part has a yaw to end with.
fn legs(stretch: &Stretch) -> impl Iterator<Item = (&[Point], Option<f64>)> {
    let points = &stretch.points[..];
    let reverses = move |&index: &usize| {
        (points[index + 1] - points[index]).angle(&(points[index] - points[index - 1])) > REVERSAL
    };
    let cuts = (1..points.len() - 1).filter(reverses).chain([points.len() - 1]);
    cuts.scan(0, move |from, to| {
        let leg = &points[*from..=to];
        *from = to;
        Some((leg, stretch.yaw.filter(|_| to + 1 == points.len())))
    })
}

fn last_heading(points: &[Point]) -> f64 {
    points.last_chunk().map_or(0.0, |&[from, to]| heading(from, to))
}

/// A pose at least every `SPACING`, each facing along the path; the last with the stretch's yaw, if it has one.
#[cfg(any(test, feature = "ros"))]
pub fn poses(Stretch { points, yaw }: &Stretch) -> Vec<Pose> {
    let facing = points.get(1).map_or(0.0, |&next| heading(points[0], next));
    let mut poses: Vec<Pose> = points.first().map(|&at| Pose { at, yaw: facing }).into_iter().collect();
    for pair in points.windows(2) {
        let yaw = heading(pair[0], pair[1]);
        poses.extend(
            subdivide(pair[0], pair[1], pieces(pair[0], pair[1], SPACING)).map(|at| Pose { at, yaw }),
        );
    }
    if let Some((last, yaw)) = poses.last_mut().zip(*yaw) {
        last.yaw = yaw;
    }
    poses
}
