//! Between the planner and a path controller like Nav2's: decides which path to send, and when to cancel.

use super::{Report, Stretch};
use crate::model::geometry::{distance, heading, pieces, subdivide, wrap};
use crate::model::{Point, Pose};

/// A controller with a short lookahead loses a path whose poses are further apart.
pub const SPACING: f64 = 0.05;
/// It cuts across a sharper corner, and takes a path that doubles back for done.
const REVERSAL: f64 = 1.9;
/// Ends nearer than this are the same end.
const SAME: f64 = 1e-3;
/// A controller that restarts forgets its goal and never answers. After this long without headway, ask again.
const LOST_GOAL: f64 = 15.0;
/// Refuses paths whose poses would fill the memory.
const MOST_POSES: f64 = 200_000.0;

#[derive(Clone, Debug, PartialEq)]
pub enum Command {
    /// Drive this, in place of whatever was sent before. Its result comes back under `id`.
    Follow {
        id: u64,
        path: Vec<Pose>,
    },
    Cancel,
}

#[derive(Clone, Copy, Debug)]
pub struct Timeouts {
    /// The planner repeats the stretch; this long without it means that the planner is gone.
    pub silence: f64,
    /// The pause after a failure.
    pub retry: f64,
}

#[derive(Clone, Debug, PartialEq)]
enum State {
    Idle,
    Driving,
    Arrived,
    Failed { why: String, at: f64 },
}

pub struct Relay {
    timeouts: Timeouts,
    /// The newest stretch, and when it came.
    stretch: Option<(Stretch, f64)>,
    state: State,
    /// The end of the last path sent, and the yaw that was asked for there.
    target: (Point, Option<f64>),
    id: u64,
    /// Which leg of the stretch that was, for as long as the stretch stays the same.
    leg: usize,
    /// Where the stretch began when that was last seen to change, and the time.
    headway: (Point, f64),
}

impl Relay {
    pub fn new(timeouts: Timeouts) -> Self {
        Self {
            timeouts,
            stretch: None,
            state: State::Idle,
            target: Default::default(),
            id: 0,
            leg: 0,
            headway: Default::default(),
        }
    }

    /// A stretch that makes no sense counts as an order to stand.
    pub fn receive(&mut self, mut stretch: Stretch, now: f64) {
        stretch.points.dedup_by(|a, b| distance(*a, *b) < 1e-6);
        let is_sane = stretch.points.iter().all(|&at| Pose { at, yaw: stretch.yaw.unwrap_or(0.0) }.is_sane());
        // The robot has been moved from where it arrived, and is sent back.
        let was_done = self.stretch.as_ref().is_some_and(|(before, _)| before.points.is_empty());
        if self.state == State::Arrived && was_done && !stretch.points.is_empty() {
            self.state = State::Idle;
        }
        let fits = is_sane && crate::model::geometry::polyline_length(&stretch.points) / SPACING < MOST_POSES;
        if self.stretch.as_ref().is_none_or(|(before, _)| *before != stretch) {
            self.leg = 0;
        }
        self.stretch = Some((if fits { stretch } else { Stretch::default() }, now));
    }

    /// The controller's verdict. That on a path which was replaced says nothing: it always reads as aborted.
    pub fn finish(&mut self, id: u64, result: Result<(), String>, now: f64) {
        if id == self.id && self.state == State::Driving {
            self.state = result.map_or_else(|why| State::Failed { why, at: now }, |()| State::Arrived);
        }
    }

    pub fn poll(&mut self, now: f64) -> Option<Command> {
        let live = self
            .stretch
            .as_ref()
            .filter(|(stretch, at)| now - at <= self.timeouts.silence && !stretch.points.is_empty());
        let Some((stretch, heard_at)) = live else {
            let was_driving = self.state == State::Driving;
            self.state = if self.state == State::Arrived { State::Arrived } else { State::Idle };
            return was_driving.then_some(Command::Cancel);
        };
        if self.state != State::Driving || distance(stretch.points[0], self.headway.0) > SPACING {
            self.headway = (stretch.points[0], now);
        }
        let legs: Vec<_> = legs(stretch).collect();
        let is_target = |(points, yaw): (&[Point], Option<f64>)| {
            let same_yaw =
                yaw.is_none_or(|yaw| self.target.1.is_some_and(|sent| wrap(yaw - sent).abs() < 0.01));
            distance(points[points.len() - 1], self.target.0) < SAME && same_yaw
        };
        let sent = (self.leg..legs.len()).find(|&leg| is_target(legs[leg]));
        let next = match (&self.state, sent) {
            (State::Driving, Some(leg)) if now - self.headway.1 > LOST_GOAL => leg,
            (State::Driving, Some(_)) => return None,
            (State::Arrived, Some(leg)) => leg + 1,
            // A stretch that came after the failure has been trimmed to where the robot now is.
            (State::Failed { at, .. }, _) if now - at < self.timeouts.retry || heard_at < at => return None,
            (State::Failed { .. }, Some(leg)) => leg,
            _ => 0,
        };
        let leg = *legs.get(next)?;
        (self.leg, self.headway.1) = (next, now);
        let path = poses(leg.0, leg.1);
        self.target = (leg.0[leg.0.len() - 1], path.last().map(|last| last.yaw));
        (self.state, self.id) = (State::Driving, self.id + 1);
        Some(Command::Follow { id: self.id, path })
    }

    pub fn report(&self) -> Report {
        match &self.state {
            State::Idle => Report::Idle,
            State::Driving => Report::Driving,
            State::Arrived => Report::Arrived(self.target.0),
            State::Failed { why, .. } => Report::Failed(why.clone()),
        }
    }
}

/// A stretch cut at its reversals. Only the last part has a yaw to end with.
fn legs(stretch: &Stretch) -> impl Iterator<Item = (&[Point], Option<f64>)> {
    let points = &stretch.points[..];
    let reverses = move |&index: &usize| {
        wrap(heading(points[index], points[index + 1]) - heading(points[index - 1], points[index])).abs()
            > REVERSAL
    };
    let cuts = (1..points.len() - 1).filter(reverses).chain([points.len() - 1]);
    cuts.scan(0, move |from, to| {
        Some((&points[std::mem::replace(from, to)..=to], stretch.yaw.filter(|_| to + 1 == points.len())))
    })
}

/// A pose at least every `SPACING`, each facing along the path; the last with `yaw`, if there is one.
pub fn poses(points: &[Point], yaw: Option<f64>) -> Vec<Pose> {
    let facing = points.get(1).map_or(0.0, |&next| heading(points[0], next));
    let mut poses: Vec<Pose> = points.first().map(|&at| Pose { at, yaw: facing }).into_iter().collect();
    for pair in points.windows(2) {
        let yaw = heading(pair[0], pair[1]);
        poses.extend(
            subdivide(pair[0], pair[1], pieces(pair[0], pair[1], SPACING)).map(|at| Pose { at, yaw }),
        );
    }
    if let Some((last, yaw)) = poses.last_mut().zip(yaw) {
        last.yaw = yaw;
    }
    poses
}
