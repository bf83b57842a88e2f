//! One robot's way: marks joined by short straight pieces.

use crate::map::{Anchor, Layout, Network, Vertex, Zoning};
use crate::model::geometry::{distance, heading, pieces, subdivide, wrap};
use crate::model::{Body, Point, Score, Terms, Yield};

/// A corner up to this angle is taken on the move.
pub const SLIGHT_CORNER: f64 = 0.3;
/// In separations: the longest piece. Robots that follow each other keep two of them between, beside the separation.
const PIECE: f64 = 0.25;
/// In getaway times: what robots that keep their paths leave to one that gets a new one.
const HOLDING: f64 = 2.0;
/// A piece shorter than this has no heading worth turning to.
const NO_LENGTH: f64 = 5e-4;

/// Something to do at a place: a goal's service, a spell on a charger, or only a pause, or the turn to an end's yaw.
#[derive(Clone, Debug, PartialEq)]
pub struct Call {
    pub goal: Option<String>,
    pub charger: Option<String>,
    pub dwell: f64,
    pub yaw: Option<f64>,
    pub terms: Terms,
}

#[derive(Clone, Debug, Default)]
pub struct Mark {
    pub at: Point,
    /// In steps at first, later in seconds. The last mark is never left.
    pub arrive: f64,
    pub depart: f64,
    pub calls: Vec<Call>,
    /// The anchor that this mark stands on.
    pub anchor: Option<Anchor>,
    /// The anchor to or from which the piece to the next mark leads.
    pub approach: Option<Anchor>,
}

#[derive(Clone, Debug)]
pub struct Way {
    pub marks: Vec<Mark>,
    pub body: Body,
    /// `None` for a robot that may start facing any way.
    pub yaw: Option<f64>,
    /// The pieces before this mark were cleared under an earlier plan, and come first in every order.
    pub committed: usize,
    /// For a way that is kept from the plan before, and so is in pieces: its waits for the others that are, beyond
    /// what those are cleared for.
    pub old_waits: Option<Vec<Yield>>,
}

/// What a robot does at a mark and on the piece after it, when nothing holds it up.
#[derive(Clone, Copy, Debug, Default)]
pub struct Pace {
    /// The yaw with which it arrives, and with which it leaves.
    pub yaw_in: f64,
    pub yaw_out: f64,
    /// For calls and for turning on the spot.
    pub stay: f64,
    pub drive: f64,
    pub speed: f64,
    /// The soonest departure that the releases of its calls, and the doors, allow.
    pub not_before: f64,
}

/// The time in which a robot can turn round and get clear of where it stood.
pub fn getaway_time(body: &Body) -> f64 {
    std::f64::consts::PI / body.max_turn_rate + body.separation() / body.max_speed
}

pub fn piece_length(body: &Body) -> f64 {
    PIECE * body.separation()
}

pub fn piece_time(body: &Body) -> f64 {
    piece_length(body) / body.max_speed
}

/// The time that a robot stands to turn by `angle` into a line of this length. It takes a slight corner on the
/// line's first piece, as far as it can at full speed.
#[inline]
pub fn turning_time(body: &Body, angle: f64, length: f64) -> f64 {
    let time = angle / body.max_turn_rate;
    if angle > SLIGHT_CORNER {
        return time;
    }
    let count = ((length / piece_length(body) - 1e-9) as u32 + 1) as f64;
    (time - length / count / body.max_speed).max(0.0)
}

impl Call {
    pub fn pause(dwell: f64, yaw: Option<f64>) -> Self {
        Self { goal: None, charger: None, dwell, yaw, terms: Terms::NONE }
    }

    pub fn is_service(&self) -> bool {
        self.goal.is_some() || self.charger.is_some()
    }

    /// When it is over, for a robot that comes at this time and with this yaw.
    pub fn end(&self, body: &Body, time: f64, yaw: Option<f64>) -> f64 {
        let turn =
            self.yaw.zip(yaw).map_or(0.0, |(wanted, yaw)| wrap(wanted - yaw).abs() / body.max_turn_rate);
        (time + turn).max(self.terms.release) + self.dwell
    }
}

impl Way {
    /// The way of a robot that pauses, drives what it has been cleared for, which ends at `start`, and stays there.
    pub fn lead_in(
        body: Body,
        network: &Network,
        yaw: Option<f64>,
        (pause, cleared): (f64, &[Point]),
        start: Vertex,
    ) -> Self {
        let before = cleared.split_last().map_or(&[][..], |(_, before)| before);
        let mut marks: Vec<Mark> = before.iter().map(|&at| Mark { at, ..Mark::default() }).collect();
        if let Some(first) = marks.first_mut().filter(|_| pause > 0.0) {
            first.calls.push(Call::pause(pause, None));
        }
        marks.push(Mark { at: network.at(start), anchor: network.layout.anchor(start), ..Mark::default() });
        let mut way = Self { committed: before.len(), marks, body, yaw, old_waits: None };
        way.cut_into_pieces();
        let mut time = 0.0;
        for (pace, mark) in way.paces(&network.zoning).into_iter().zip(&mut way.marks) {
            mark.arrive = time;
            mark.depart = time + pace.stay;
            time = mark.depart + pace.drive;
        }
        way.marks[way.committed].depart = f64::INFINITY;
        way
    }

    /// This lead-in, and then a path that is timed in steps. Each call comes with a step at which the path is at its place.
    pub fn with_steps(&self, layout: &Layout, path: &[Vertex], calls: Vec<(u32, Call)>) -> Self {
        let mut marks = self.marks[..self.committed].to_vec();
        let (mut calls, mut step) = (calls.into_iter().peekable(), 0);
        for stay in path.chunk_by(|a, b| a == b) {
            let (arrive, vertex) = (f64::from(step), stay[0]);
            step += stay.len() as u32;
            let calls = std::iter::from_fn(|| calls.next_if(|&(when, _)| when < step))
                .map(|(_, call)| call)
                .collect();
            let anchor = layout.anchor(vertex);
            if let Some(previous) = marks[self.committed..].last_mut() {
                previous.approach = previous.anchor.or(anchor);
            }
            let depart = if step as usize == path.len() { f64::INFINITY } else { f64::from(step - 1) };
            marks.push(Mark { at: layout.roadmap.at(vertex), arrive, depart, calls, anchor, approach: None });
        }
        Self { marks, old_waits: None, ..*self }
    }

    /// This lead-in, with the time to get away from its end as a part of it that all others wait for.
    pub fn holding(&self) -> Self {
        let pause = Call::pause(HOLDING * getaway_time(&self.body), None);
        let stay = Mark { calls: vec![pause], depart: self.last().arrive, ..self.last().clone() };
        let marks = [&self.marks[..self.committed], &[stay, self.last().clone()]].concat();
        Self { marks, committed: self.committed + 1, old_waits: None, ..*self }
    }

    /// Brings forward all that is not yet cleared.
    pub fn sooner_by(mut self, time: f64) -> Self {
        self.marks[self.committed].depart -= time;
        for mark in &mut self.marks[self.committed + 1..] {
            mark.arrive -= time;
            mark.depart -= time;
        }
        self
    }

    /// This way up to the end of so many services, as a lead-in.
    pub fn after_services(&self, count: usize) -> Self {
        let services = self.marks.iter().enumerate().flat_map(|(index, mark)| {
            let calls = mark.calls.iter().zip(1..).filter(|(call, _)| call.is_service());
            calls.map(move |(_, calls)| (index, calls))
        });
        let (index, calls) = services.take(count).last().unwrap_or((self.committed, 0));
        let mark = &self.marks[index];
        let last =
            Mark { depart: f64::INFINITY, calls: mark.calls[..calls].to_vec(), approach: None, ..*mark };
        Self { marks: [&self.marks[..index], &[last]].concat(), old_waits: None, ..*self }
    }

    pub fn last(&self) -> &Mark {
        &self.marks[self.marks.len() - 1]
    }

    /// When the robot is done on its last mark, and its yaw then, unless that can be any.
    pub fn ending(&self) -> (f64, Option<f64>) {
        let last = self.last();
        let came = self.marks.windows(2).rfind(|pair| distance(pair[0].at, pair[1].at) > NO_LENGTH);
        let yaw = came.map(|pair| heading(pair[0].at, pair[1].at)).or(self.yaw);
        last.calls
            .iter()
            .fold((last.arrive, yaw), |(time, yaw), call| (call.end(&self.body, time, yaw), call.yaw.or(yaw)))
    }

    /// The time of its [`ending`](Self::ending).
    pub fn done_at(&self) -> f64 {
        let (time, _) = self.ending();
        time
    }

    /// The turns to the goals' yaws on the way are left out.
    pub fn score(&self) -> Score {
        let mut score = Score { finish: self.done_at(), ..Score::default() };
        for mark in &self.marks {
            let mut time = mark.arrive;
            for call in &mark.calls {
                time = call.end(&self.body, time, None);
                score.add(&call.terms, time);
            }
        }
        score
    }

    /// By its times, on the way from a mark to the next.
    pub fn speed_after(&self, index: usize) -> f64 {
        let (mark, next) = (&self.marks[index], &self.marks[index + 1]);
        let speed = distance(mark.at, next.at) / (next.arrive - mark.depart);
        if speed > 0.0 { speed.min(self.body.max_speed) } else { self.body.max_speed }
    }

    pub fn length(&self) -> f64 {
        self.marks.windows(2).map(|pair| distance(pair[0].at, pair[1].at)).sum()
    }

    /// The last mark that the robot reaches from mark `first` in a straight line, through marks that `may_pass`.
    pub fn end_of_line(&self, first: usize, may_pass: impl Fn(usize, &Mark) -> bool) -> usize {
        let start = &self.marks[first];
        let course = (self.marks[first + 1].at - start.at).try_normalize(0.0).unwrap_or_default();
        let goes_on = |&index: &usize| {
            let (mark, next) = (&self.marks[index], &self.marks[index + 1]);
            let is_straight =
                (next.at - start.at).perp(&course).abs() < 1e-7 && (next.at - mark.at).dot(&course) > 0.0;
            is_straight && may_pass(index, mark) && mark.approach == start.approach && index != self.committed
        };
        (first + 1..self.marks.len() - 1).find(|index| !goes_on(index)).unwrap_or(self.marks.len() - 1)
    }

    /// Adds marks until no piece is too long.
    pub fn cut_into_pieces(&mut self) {
        let (whole, committed) = (std::mem::take(&mut self.marks), self.committed);
        for (index, mark) in whole.into_iter().enumerate() {
            self.drive_to(mark.at, mark.arrive);
            self.marks.pop();
            if index == committed {
                self.committed = self.marks.len();
            }
            self.marks.push(mark);
        }
    }

    /// Adds a straight line in pieces, with the times at which the robot passes their marks.
    pub fn drive_to(&mut self, to: Point, arrive: f64) {
        if let Some(&Mark { at: from, depart, approach, .. }) = self.marks.last() {
            let count = pieces(from, to, piece_length(&self.body));
            for (number, at) in (1..count).zip(subdivide(from, to, count)) {
                let time = depart + (arrive - depart) * number as f64 / count as f64;
                self.marks.push(Mark { at, arrive: time, depart: time, approach, ..Mark::default() });
            }
        }
        self.marks.push(Mark { at: to, arrive, ..Mark::default() });
    }

    /// Whether the pieces before and after a mark are the same step, as those of one line are.
    fn goes_straight_on(&self, index: usize) -> bool {
        let Some([before, mark, after]) = self.marks.get(index.wrapping_sub(1)..index + 2) else {
            return false;
        };
        let (came, goes) = (mark.at - before.at, after.at - mark.at);
        goes.norm_squared() > NO_LENGTH * NO_LENGTH && (goes - came).amax() < 1e-12
    }

    /// The way must be in pieces.
    pub fn paces(&self, zoning: &Zoning) -> Vec<Pace> {
        let body = &self.body;
        let turning = |from: f64, to: f64| wrap(to - from).abs() / body.max_turn_rate;
        let course = |index: usize| {
            let (from, to) = (self.marks[index].at, self.marks.get(index + 1)?.at);
            (distance(from, to) > NO_LENGTH).then(|| heading(from, to))
        };
        let first_wanted = self.marks[0].calls.iter().find_map(|call| call.yaw).or(course(0));
        let mut yaw = self.yaw.or(first_wanted).unwrap_or(0.0);
        let mut paces = Vec::with_capacity(self.marks.len());
        for (index, mark) in self.marks.iter().enumerate() {
            let mut pace = Pace { yaw_in: yaw, ..Pace::default() };
            // The stay goes on for as long after a release as it would have without it.
            let (mut put_off, mut opens_at) = (f64::NEG_INFINITY, f64::NEG_INFINITY);
            for call in &mark.calls {
                let wanted = call.yaw.unwrap_or(yaw);
                put_off = put_off.max(call.terms.release - pace.stay - turning(yaw, wanted));
                pace.stay += turning(yaw, wanted) + call.dwell;
                yaw = wanted;
            }
            let wanted =
                if self.goes_straight_on(index) { pace.yaw_in } else { course(index).unwrap_or(yaw) };
            if let Some(next) = self.marks.get(index + 1) {
                let (turn, length) = (wrap(wanted - yaw), distance(mark.at, next.at));
                let standing = turning_time(body, turn.abs(), length);
                yaw = if turn.abs() > SLIGHT_CORNER {
                    wanted
                } else {
                    wrap(yaw + (standing * body.max_turn_rate).copysign(turn))
                };
                pace.speed = zoning.speed([mark.at, next.at], body.max_speed);
                pace.stay += standing;
                pace.drive = (length / pace.speed).max(1e-4);
                opens_at = zoning.opens_at([mark.at, next.at], self.marks[0].at);
            }
            pace.yaw_out = yaw;
            pace.not_before = opens_at.max(put_off + pace.stay);
            yaw = wanted;
            paces.push(pace);
        }
        paces
    }
}
