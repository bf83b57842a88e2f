//! Which piece of floor each robot takes up, and when.
//!
//! A passing order can only be kept piece by piece. So a driving robot counts as being at each place of its way from
//! the time of one piece before it is there until that of one piece after.

use super::sweep::{Span, Stroke};
use super::way::{Mark, Way, piece_time};
use crate::map::{Buckets, Floor, required_gap};
use crate::model::geometry::{distance, pieces, subdivide};
use crate::model::{Body, Point};

/// In separations: longer strokes are reserved in parts.
const LONGEST_STROKE: f64 = 2.0;
/// In seconds: times that only touch do not overlap.
pub const INSTANT: f64 = 1e-6;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Claim {
    Firm,
    /// The robot was cleared for it under an earlier plan, and may be anywhere on it already.
    Cleared,
    /// The robot has finished, or is expected to. Another may drive through it, at a price.
    Rest(Toll),
}

/// What it costs the fleet if a robot cannot rest where it would.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Toll {
    /// In seconds.
    pub fixed: f64,
    /// For a robot that must come back: its finish time, after which every second counts too.
    pub since: Option<f64>,
    /// Those that only make way keep off it: the robot would not move at all otherwise, or it has work and has
    /// given way once already.
    pub is_spared: bool,
}

#[derive(Clone, Copy, Debug)]
pub struct Reservation {
    pub robot: usize,
    pub claim: Claim,
    stroke: Stroke,
    /// The stroke may begin at any of these times.
    begins: Span,
}

/// What a search looks at first, kept small.
#[derive(Clone, Copy)]
struct Entry {
    middle: [f32; 2],
    /// Half the stroke's length, and the separation.
    reach: f32,
    times: [f32; 2],
    robot: u32,
    index: u32,
}

pub struct Reservations {
    body: Body,
    /// In seconds: how much more than that lies between two robots at a place.
    buffer: f64,
    /// Entries give places from here, so that they are exact enough on any map.
    origin: Point,
    /// Those that last no longer than `brief`, sorted by their beginning; and the others.
    passing: Buckets<Entry>,
    lasting: Buckets<Entry>,
    brief: f32,
    of_robot: Vec<Vec<Reservation>>,
    /// The places of rest again, each with its robot and the time from which it is taken.
    rests: Buckets<(Point, usize, f64, Toll)>,
}

impl Toll {
    /// What depends on the time counts for no more than `most`.
    pub fn at(self, time: f64, most: f64) -> f64 {
        self.fixed + self.since.map_or(0.0, |since| (time - since).clamp(0.0, most))
    }
}

impl Reservations {
    pub fn new(floor: &Floor, robots: usize, buffer: f64) -> Self {
        let (body, frame) = (floor.body, floor.walls.frame());
        Self {
            body,
            buffer,
            origin: frame.to_world(0.0, 0.0),
            passing: Buckets::new(frame, 3.0 * body.separation()),
            lasting: Buckets::new(frame, 3.0 * body.separation()),
            brief: (2.0 * (LONGEST_STROKE * body.separation() / body.max_speed + buffer)) as f32,
            of_robot: vec![Vec::new(); robots],
            rests: Buckets::new(frame, 4.0 * body.separation()),
        }
    }

    fn local(&self, at: Point) -> [f32; 2] {
        (at - self.origin).cast().into()
    }

    fn add(&mut self, robot: usize, claim: Claim, stroke: Stroke, begins: Span) {
        let entry = Entry {
            middle: self.local(stroke.middle()),
            reach: (0.5 * stroke.length + 1.01 * self.body.separation()) as f32,
            times: [(begins.from as f32).next_down(), ((begins.to + stroke.duration()) as f32).next_up()],
            robot: robot as u32,
            index: self.of_robot[robot].len() as u32,
        };
        if entry.times[1] - entry.times[0] <= self.brief {
            let bucket = self.passing.at(stroke.middle());
            bucket.insert(bucket.partition_point(|other| other.times[0] < entry.times[0]), entry);
        } else {
            self.lasting.at(stroke.middle()).push(entry);
        }
        self.of_robot[robot].push(Reservation { robot, claim, stroke, begins });
    }

    pub fn add_stay(&mut self, robot: usize, claim: Claim, mark: &Mark, span: Span) {
        if let Claim::Rest(toll) = claim {
            self.rests.at(mark.at).push((mark.at, robot, span.from, toll));
        }
        self.add(robot, claim, Stroke::standing(mark.at, mark.anchor), span);
    }

    /// All of a way but the stay on its last mark.
    pub fn add_way(&mut self, robot: usize, way: &Way) {
        let (slack, longest) =
            (piece_time(&self.body) + self.buffer, LONGEST_STROKE * self.body.separation());
        let mut first = 0;
        while first + 1 < way.marks.len() {
            let (last, mark) =
                (way.end_of_line(first, |_, mark| mark.depart - mark.arrive < 1e-7), &way.marks[first]);
            let claim = if first < way.committed { Claim::Cleared } else { Claim::Firm };
            // The slack of the strokes before and after covers a short stay.
            if mark.depart - mark.arrive > if first == 0 { 0.0 } else { 2.0 * slack } {
                self.add_stay(robot, claim, mark, Span { from: mark.arrive, to: mark.depart });
            }
            let (mut from, end) = (mark.at, way.marks[last].at);
            for to in subdivide(from, end, pieces(from, end, longest)) {
                let begins = mark.depart + distance(mark.at, from) / self.body.max_speed;
                let soonest = if claim == Claim::Cleared { f64::NEG_INFINITY } else { begins - slack };
                let stroke = Stroke::new(from, to, self.body.max_speed, mark.approach);
                self.add(robot, claim, stroke, Span { from: soonest, to: begins + slack });
                from = to;
            }
            first = last;
        }
    }

    pub fn clear(&mut self, robot: usize) {
        for reservation in self.of_robot[robot].drain(..) {
            for entries in [&mut self.passing, &mut self.lasting] {
                entries.at(reservation.stroke.middle()).retain(|entry| entry.robot as usize != robot);
            }
            if matches!(reservation.claim, Claim::Rest(_)) {
                self.rests.at(reservation.stroke.from).retain(|rest| rest.1 != robot);
            }
        }
    }

    /// The places of rest within `range` of a point that are taken by this time.
    #[inline]
    pub fn rests(&self, at: Point, range: f64, time: f64, mut tell: impl FnMut(usize, Point, Toll)) {
        for bucket in self.rests.buckets_around(at, range) {
            for &(place, robot, from, toll) in bucket {
                if (from <= time) & ((place - at).norm_squared() < range * range) {
                    tell(robot, place, toll);
                }
            }
        }
    }

    /// Calls `meet` with each reservation that a stroke meets if it begins within `window`, and with the times at
    /// which it must therefore not begin.
    #[inline]
    pub fn meetings(&self, stroke: &Stroke, window: Span, mut meet: impl FnMut(&Reservation, Span)) {
        let slack = if stroke.length > 0.0 { piece_time(&self.body) } else { 0.0 };
        let (soonest, latest) =
            ((window.from - slack) as f32, (window.to + stroke.duration() + slack) as f32);
        let ([x, y], half) = (self.local(stroke.middle()), 0.5 * stroke.length);
        let radius = half + (1.0 + 0.5 * LONGEST_STROKE) * self.body.separation();
        let mut consider = |entry: &Entry| {
            let squared = (entry.middle[0] - x).powi(2) + (entry.middle[1] - y).powi(2);
            let is_near = squared < (entry.reach + half as f32).powi(2);
            if is_near & (entry.times[0] <= latest) & (entry.times[1] >= soonest) {
                let other = &self.of_robot[entry.robot as usize][entry.index as usize];
                let gap = required_gap(&self.body, stroke.anchor, other.stroke.anchor);
                if let Some(delays) = stroke.forbidden_delays(&other.stroke, gap) {
                    let (from, to) =
                        (other.begins.from + delays.from - slack, other.begins.to + delays.to + slack);
                    if from <= window.to && to > window.from + INSTANT {
                        meet(other, Span { from, to });
                    }
                }
            }
        };
        let buckets = self.passing.buckets_around(stroke.middle(), radius);
        for (passing, lasting) in buckets.zip(self.lasting.buckets_around(stroke.middle(), radius)) {
            let passing = &passing[passing.partition_point(|entry| entry.times[0] < soonest - self.brief)..];
            let count = passing.iter().position(|entry| entry.times[0] > latest).unwrap_or(passing.len());
            for entries in [&passing[..count], lasting] {
                for entry in entries {
                    consider(entry);
                }
            }
        }
    }
}
