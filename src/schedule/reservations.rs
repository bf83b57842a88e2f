//! Which piece of floor each robot takes up, and when.
//!
//! A passing order can only be kept piece by piece. So a driving robot counts as being at each place of its way from
//! the time of one piece before it is there until that of one piece after.

use super::claim::{Claim, Holder, Toll};
use super::headcounts::Headcount;
use super::sweep::{Span, Stroke};
use super::trip::Trip;
use super::way::{Mark, Way, piece_length, piece_time};
use crate::map::{Buckets, Network, required_gap};
use crate::model::geometry::{distance, pieces, subdivide};
use crate::model::{Body, Point};

/// In separations: longer strokes are reserved in parts.
const LONGEST_STROKE: f64 = 2.0;
/// In separations: how far an entry reaches beyond its stroke. It is a little over half, against rounding.
const SPREAD: f64 = 0.505;
/// In seconds: times that only touch do not overlap.
pub const INSTANT: f64 = 1e-6;

#[derive(Clone, Copy, Debug)]
struct Reservation {
    holder: Holder,
    stroke: Stroke,
    /// The stroke may begin at any of these times.
    begins: Span,
}

/// What a search looks at first, kept small.
#[derive(Clone, Copy)]
struct Entry {
    middle: [f32; 2],
    /// Half the stroke's length, and half its robot's separation.
    reach: f32,
    /// The soonest beginning and the latest end.
    from: f32,
    until: f32,
    robot: u32,
    index: u32,
}

/// A place of rest, and the time from which it is taken.
#[derive(Clone, Copy)]
pub struct Rest {
    pub at: Point,
    pub robot: usize,
    pub radius: f64,
    from: f64,
    pub toll: Toll,
}

pub struct Reservations<'a> {
    /// Each robot's body, and where its way begins.
    robots: Vec<(Body, Point)>,
    /// Of the largest robot.
    separation: f64,
    has_speed_limits: bool,
    headcounts: Vec<Headcount<'a>>,
    /// In the time that a robot takes for its separation: how much more than needed lies between it and another.
    buffer: f64,
    /// Entries give places from here, so that they are exact enough on any map.
    origin: Point,
    /// Those that last no longer than `brief`, sorted by their beginning; and the others.
    passing: Buckets<Entry>,
    lasting: Buckets<Entry>,
    brief: f32,
    of_robot: Vec<Vec<Reservation>>,
    rests: Buckets<Rest>,
}

impl<'a> Reservations<'a> {
    /// `network` may be of any size.
    pub fn new(network: &Network<'a>, trips: &[Trip], buffer: f64) -> Self {
        let (frame, bodies) = (network.walls().frame(), trips.iter().map(Trip::body));
        let separation = bodies.clone().map(Body::separation).fold(0.0, f64::max);
        let slowest = bodies.map(|body| body.separation() / body.max_speed).fold(0.0, f64::max);
        Self {
            robots: trips.iter().map(|trip| (*trip.body(), trip.lead_in.marks[0].at)).collect(),
            separation,
            has_speed_limits: network.zoning.has_speed_limits,
            headcounts: Headcount::of_each_zone(&network.zoning),
            buffer,
            origin: frame.to_world(0.0, 0.0),
            passing: Buckets::new(frame, 3.0 * separation),
            lasting: Buckets::new(frame, 3.0 * separation),
            brief: (2.0 * (LONGEST_STROKE + buffer) * slowest) as f32,
            of_robot: vec![Vec::new(); trips.len()],
            rests: Buckets::new(frame, 4.0 * separation),
        }
    }

    fn local(&self, at: Point) -> [f32; 2] {
        (at - self.origin).cast().into()
    }

    fn add(&mut self, robot: usize, claim: Claim, stroke: Stroke, begins: Span) {
        let (holder, (body, start)) = (Holder { robot, claim }, self.robots[robot]);
        for headcount in &mut self.headcounts {
            headcount.add(holder, start, &stroke, begins);
        }
        let entry = Entry {
            middle: self.local(stroke.middle()),
            reach: (0.5 * stroke.length + SPREAD * body.separation()) as f32,
            from: (begins.from as f32).next_down(),
            until: ((begins.to + stroke.duration()) as f32).next_up(),
            robot: robot as u32,
            index: self.of_robot[robot].len() as u32,
        };
        if entry.until - entry.from <= self.brief {
            let bucket = self.passing.at(stroke.middle());
            bucket.insert(bucket.partition_point(|other| other.from < entry.from), entry);
        } else {
            self.lasting.at(stroke.middle()).push(entry);
        }
        self.of_robot[robot].push(Reservation { holder, stroke, begins });
    }

    pub fn add_stay(&mut self, robot: usize, claim: Claim, mark: &Mark, span: Span) {
        let (body, _) = self.robots[robot];
        if let Claim::Rest(toll) = claim {
            self.rests.at(mark.at).push(Rest {
                at: mark.at,
                robot,
                radius: body.radius,
                from: span.from,
                toll,
            });
        }
        self.add(robot, claim, Stroke::standing(&body, mark.at, mark.anchor), span);
    }

    /// All of a way but the stay on its last mark.
    pub fn add_way(&mut self, robot: usize, way: &Way) {
        let body = &way.body;
        let (buffer, longest) =
            (self.buffer * body.separation() / body.max_speed, LONGEST_STROKE * body.separation());
        let has_speed_limits = self.has_speed_limits;
        let speed_after =
            |index: usize| if has_speed_limits { way.speed_after(index) } else { body.max_speed };
        let mut first = 0;
        while first + 1 < way.marks.len() {
            let (mark, speed) = (&way.marks[first], speed_after(first));
            let last = way.end_of_line(first, |index, mark| {
                mark.depart - mark.arrive < 1e-7 && (speed_after(index) - speed).abs() < 1e-7
            });
            let slack = piece_length(body) / speed + buffer;
            let claim = if first < way.committed { Claim::Cleared } else { Claim::Firm };
            // The slack of the strokes before and after covers a short stay.
            let covered = if first == 0 { 0.0 } else { 2.0 * (piece_time(body) + buffer) };
            if mark.depart - mark.arrive > covered {
                self.add_stay(robot, claim, mark, Span { from: mark.arrive, to: mark.depart });
            }
            let (mut from, end) = (mark.at, way.marks[last].at);
            for to in subdivide(from, end, pieces(from, end, longest)) {
                let begins = mark.depart + distance(mark.at, from) / speed;
                let soonest = if claim == Claim::Cleared { f64::NEG_INFINITY } else { begins - slack };
                let stroke = Stroke::new(body, [from, to], speed, mark.approach);
                self.add(robot, claim, stroke, Span { from: soonest, to: begins + slack });
                from = to;
            }
            first = last;
        }
    }

    pub fn clear(&mut self, robot: usize) {
        for headcount in &mut self.headcounts {
            headcount.clear(robot);
        }
        for reservation in self.of_robot[robot].drain(..) {
            for entries in [&mut self.passing, &mut self.lasting] {
                entries.at(reservation.stroke.middle()).retain(|entry| entry.robot as usize != robot);
            }
            if matches!(reservation.holder.claim, Claim::Rest(_)) {
                self.rests.at(reservation.stroke.from).retain(|rest| rest.robot != robot);
            }
        }
    }

    /// The places of rest that are taken by this time, and that a robot of this body could touch within `range` of a point.
    #[inline]
    pub fn rests(&self, body: &Body, at: Point, range: f64, time: f64, mut tell: impl FnMut(&Rest)) {
        let range = range + 0.5 * (body.separation() + self.separation);
        for bucket in self.rests.buckets_around(at, range) {
            for rest in bucket {
                if (rest.from <= time) & ((rest.at - at).norm_squared() < range * range) {
                    tell(rest);
                }
            }
        }
    }

    /// Calls `meet` for each reservation that a robot's stroke meets if it begins within `window`, with the times at
    /// which it must therefore not begin.
    #[inline]
    pub fn meetings(&self, robot: usize, stroke: &Stroke, window: Span, mut meet: impl FnMut(Holder, Span)) {
        let (body, start) = &self.robots[robot];
        let slack = if stroke.length > 0.0 { piece_length(body) * stroke.pace } else { 0.0 };
        let mut meet_in_window = |holder: Holder, from: f64, to: f64| {
            let (from, to) = (from - slack, to + slack);
            if from <= window.to && to > window.from + INSTANT {
                meet(holder, Span { from, to });
            }
        };
        for headcount in &self.headcounts {
            for (holder, span) in headcount.meetings(*start, stroke) {
                meet_in_window(holder, span.from, span.to);
            }
        }
        let (soonest, latest) =
            ((window.from - slack) as f32, (window.to + stroke.duration() + slack) as f32);
        let ([x, y], reach) = (self.local(stroke.middle()), 0.5 * stroke.length + SPREAD * body.separation());
        let radius = reach + 0.5 * (1.0 + LONGEST_STROKE) * self.separation;
        let mut consider = |entry: &Entry| {
            let squared = (entry.middle[0] - x).powi(2) + (entry.middle[1] - y).powi(2);
            let is_near = squared < (entry.reach + reach as f32).powi(2);
            if is_near & (entry.from <= latest) & (entry.until >= soonest) {
                let other = &self.of_robot[entry.robot as usize][entry.index as usize];
                let gap =
                    required_gap(&body.meeting(other.stroke.radius), stroke.anchor, other.stroke.anchor);
                if let Some(delays) = stroke.forbidden_delays(&other.stroke, gap) {
                    meet_in_window(
                        other.holder,
                        other.begins.from + delays.from,
                        other.begins.to + delays.to,
                    );
                }
            }
        };
        let buckets = self.passing.buckets_around(stroke.middle(), radius);
        for (passing, lasting) in buckets.zip(self.lasting.buckets_around(stroke.middle(), radius)) {
            let passing = &passing[passing.partition_point(|entry| entry.from < soonest - self.brief)..];
            let count = passing.iter().position(|entry| entry.from > latest).unwrap_or(passing.len());
            for entries in [&passing[..count], lasting] {
                for entry in entries {
                    consider(entry);
                }
            }
        }
    }
}
