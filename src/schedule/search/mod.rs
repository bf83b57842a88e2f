//! One robot's quickest way among the others' reservations: safe-interval search (Phillips and Likhachev) in seconds,
//! with its turns priced in.
//!
//! To each stop the robot follows its rail, or the network's lines once the rail has cost it a wait. A move is only
//! checked against the reservations when its turn comes.

mod frontier;
mod intervals;
mod moves;

use super::claim::Claim;
use super::guide::Guide;
use super::rails::Solo;
use super::site::Site;
use super::sweep::{Span, Stroke};
use super::trip::Trip;
use super::way::{Mark, Way, piece_time};
use crate::map::{Anchor, Vertex};
use crate::model::geometry::distance_to_segment;
use crate::model::{Body, Budget, Point, Zone};
use frontier::{Frontier, Prospect};
use intervals::Intervals;
use std::ops::Range;
use std::sync::Arc;

/// In seconds: how much a rail must lose before the lines are tried.
const RAIL_PREFERENCE: f64 = 0.4;
/// In seconds: the price of resting where another robot has asked for room.
const IN_THE_WAY: f64 = 60.0;

/// In seconds: a robot is not on a stop for longer before its release, since others may need the place.
const EARLY: f64 = 2.0;

/// In seconds, on top of half a trip: a robot that must wait so long for its stops gets the patient beam.
const LONG_WAIT: f64 = 20.0;
/// The work between two looks at the clock.
const CLOCK_INTERVAL: u64 = 200;

/// How hard to look.
#[derive(Clone, Copy, Debug)]
pub struct Terms<'a> {
    /// What is left to drive counts this many times. Above 1, the search is quicker and its way may be longer.
    pub haste: f64,
    /// The moves that are tried for each slice of time.
    pub beam: u32,
    /// Takes its place for a robot that must wait long for its end anyway.
    pub patient_beam: Option<u32>,
    /// In seconds: keeping another robot from its end counts for no more.
    pub most_toll: f64,
    /// Whether it may make a spared robot move.
    pub may_rouse: bool,
    /// A later finish is of no use.
    pub deadline: f64,
    pub most_work: u64,
    /// A robot without an end should not rest by these lines.
    pub keep_off: &'a [[Point; 2]],
}

pub struct Found {
    pub way: Way,
    /// The robots through whose rest it leads, the last first.
    pub crossed: Vec<usize>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
enum Place {
    Vertex(Vertex),
    /// A point of the rail to the next stop. The last is the stop, however the robot comes there.
    Rail(u32),
}

/// The robot at a place, during one of its safe intervals.
#[derive(Clone, Copy)]
struct State {
    place: Place,
    at: Point,
    /// How many stops it has served.
    stage: u32,
    /// The state before, and when the robot left that.
    parent: Option<u32>,
    departed: f64,
    /// When it could leave, and when it must have left.
    ready: f64,
    until: f64,
    yaw: Option<f64>,
    has_moved: bool,
    /// As in a [`Prospect`].
    blemishes: f64,
    tolls: f64,
    /// The last of its entries in [`Search::crossed`].
    crossed: Option<u32>,
    /// `None` at the start and after a call.
    interval: Option<u32>,
}

#[derive(Clone, Copy)]
enum Step {
    Move { to: Place, not_before: f64, toll: f32 },
    TakeLines,
    Finish,
}

pub struct Search<'a> {
    site: Site<'a>,
    body: &'a Body,
    trip: &'a Trip,
    solo: &'a Solo,
    terms: Terms<'a>,
    /// To each stop, once the lines are taken on the way there.
    guides: Vec<Option<Arc<Guide>>>,
    states: Vec<State>,
    frontier: Frontier,
    intervals: Intervals,
    /// Lists of robots, each entry with the one before it.
    crossed: Vec<(usize, Option<u32>)>,
    busy: Vec<Span>,
    /// Roughly in microseconds, but the same on every machine.
    pub work: u64,
}

impl State {
    /// Of a step that begins here.
    fn prospect(&self, left: f64, toll: f64) -> Prospect {
        let Self { ready: time, until, blemishes, tolls, .. } = *self;
        Prospect { time, early: 0.0, until, left, ahead: 0.0, blemishes, tolls: tolls + toll }
    }
}

impl<'a> Search<'a> {
    /// The site must hold no reservations of this robot.
    pub fn new(
        site: Site<'a>,
        trip: &'a Trip,
        solo: &'a Solo,
        mut first_guide: Option<Arc<Guide>>,
        terms: Terms<'a>,
    ) -> Self {
        let body = trip.body();
        Self {
            site,
            body,
            trip,
            solo,
            terms,
            guides: trip.stops.iter().map(|_| first_guide.take()).collect(),
            states: Vec::new(),
            frontier: Frontier::new(body, &terms, 0.0, trip.has_end),
            intervals: Intervals::default(),
            crossed: Vec::new(),
            busy: Vec::new(),
            work: 0,
        }
    }

    /// `None` if there is no way within the terms.
    pub fn run(&mut self, budget: &Budget) -> Option<Found> {
        self.begin();
        let mut next_look = 0;
        while let Some((from, step)) = self.frontier.pop() {
            let interval = self.states[from as usize].interval;
            if interval.is_some_and(|interval| self.intervals[interval].best != Some(from)) {
                continue;
            }
            self.work += 1;
            if self.work > next_look {
                if self.work > self.terms.most_work || budget.is_spent() {
                    return None;
                }
                next_look = self.work + CLOCK_INTERVAL;
            }
            match step {
                Step::Move { to, not_before, toll } => self.try_move(from, to, not_before, toll),
                Step::TakeLines => self.take_lines(from),
                Step::Finish => return Some(self.trace_back(from)),
            }
        }
        None
    }

    fn begin(&mut self) {
        let (start, (ready, yaw)) = (self.trip.lead_in.last(), self.trip.lead_in.ending());
        let mut until = f64::INFINITY;
        // It may have been cleared nearer to another's stretch than a plan would put it.
        self.site.reservations.meetings(
            self.site.robot,
            &Stroke::standing(self.body, start.at, start.anchor),
            Span::ALWAYS,
            |other, span| {
                if other.claim == Claim::Firm && !self.trip.comes_after(span) {
                    until = until.min(span.from);
                }
            },
        );
        let soonest =
            if self.trip.is_idle() && until == f64::INFINITY { 0.0 } else { self.soonest_finish(ready) };
        self.frontier = Frontier::new(self.body, &self.terms, soonest, self.trip.has_end);
        if let Some(beam) = self.terms.patient_beam.filter(|_| soonest > 1.5 * self.solo.finish + LONG_WAIT) {
            self.frontier.narrow(beam);
        }
        self.set_off(State {
            place: Place::Vertex(self.trip.start),
            at: start.at,
            stage: 0,
            parent: None,
            departed: 0.0,
            ready,
            until,
            yaw,
            has_moved: false,
            blemishes: 0.0,
            tolls: 0.0,
            crossed: None,
            interval: None,
        });
    }

    /// If the robot met nobody but those who take up its stops. Zero if none of them would make it wait.
    fn soonest_finish(&mut self, mut time: f64) -> f64 {
        let mut must_wait = false;
        for ((stage, stop), rail) in (0..).zip(&self.trip.stops).zip(&self.solo.rails) {
            let stay =
                if self.is_last_leg(stage) { f64::INFINITY } else { stop.call.dwell + piece_time(self.body) };
            time = (time + rail.time()).max(stop.call.terms.release);
            if rail.points.len() > 1 || self.is_last_leg(stage) {
                let mut spans =
                    self.intervals_at(stage, self.stop_place(stage)).map(|index| self.intervals[index].span);
                let free_from =
                    spans.find(|span| span.from.max(time) + stay <= span.to).map_or(0.0, |span| span.from);
                must_wait |= free_from > time;
                time = time.max(free_from);
            }
            time += stop.call.dwell;
        }
        if must_wait { time } else { 0.0 }
    }

    fn stop_place(&self, stage: u32) -> Place {
        Place::Rail(self.solo.rails[stage as usize].points.len() as u32 - 1)
    }

    fn is_last_leg(&self, stage: u32) -> bool {
        self.trip.has_end && stage as usize + 1 == self.trip.stops.len()
    }

    fn point(&self, stage: u32, place: Place) -> Point {
        match place {
            Place::Vertex(vertex) => self.site.network.at(vertex),
            Place::Rail(index) => self.solo.rails[stage as usize].points[index as usize],
        }
    }

    /// The anchor that a robot has when it comes to a place.
    fn anchor_at(&self, stage: u32, place: Place) -> Option<Anchor> {
        let end = self.trip.end().filter(|_| self.is_last_leg(stage) && place == self.stop_place(stage))?;
        self.site.network.layout.anchor(end).map(Anchor::as_end)
    }

    fn stroke(&self, state: &State, to: Place) -> Stroke {
        let leaving = self.trip.lead_in.last().anchor.filter(|_| !state.has_moved);
        let anchor = leaving.or_else(|| self.anchor_at(state.stage, to));
        let line = [state.at, self.point(state.stage, to)];
        Stroke::new(self.body, line, self.site.network.zoning.speed(line, self.body.max_speed), anchor)
    }

    fn intervals_at(&mut self, stage: u32, place: Place) -> Range<u32> {
        let stay = Stroke::standing(self.body, self.point(stage, place), self.anchor_at(stage, place));
        let is_stop = (stage as usize) < self.trip.stops.len() && place == self.stop_place(stage);
        let from = if is_stop { (self.release(stage) - 0.5 * EARLY).max(0.0) } else { 0.0 };
        self.intervals.find(stage, place, &stay, from, self.site)
    }

    fn release(&self, stage: u32) -> f64 {
        self.trip.stops[stage as usize].call.terms.release
    }

    /// Adds a state at the robot's start or at a stop that it has served, and all that it can do from there.
    fn set_off(&mut self, mut state: State) {
        loop {
            let index = self.states.len() as u32;
            self.states.push(state);
            let Some(rail) = self.solo.rails.get(state.stage as usize) else {
                return self.offer_rest(index);
            };
            let mut lines = state.prospect(rail.onward, RAIL_PREFERENCE);
            if rail.points.len() > 1 {
                let first = self.move_along_rail(&state, 1);
                lines = Prospect { tolls: lines.tolls, ..first.prospect(&state, first.soonest, state.until) };
                // A rail pays no heed to a crowd's lanes.
                if !rail.is_barred && (!self.site.flow.has_lanes() || rail.points.len() == 2) {
                    self.offer(index, &first, first.soonest);
                }
            } else if let Some(served) = self.served(index) {
                state = served;
                continue;
            }
            lines.early =
                lines.early.max(self.release(state.stage) - lines.time - (lines.left - rail.onward));
            return self.frontier.push(index, Step::TakeLines, lines);
        }
    }

    /// The state after the call at the stop where the robot is, if there is time for that.
    fn served(&self, index: u32) -> Option<State> {
        let state = self.states[index as usize];
        let stop = &self.trip.stops[state.stage as usize];
        if state.ready + EARLY < stop.call.terms.release {
            return None;
        }
        let ready = stop.call.end(self.body, state.ready, state.yaw);
        let needs = if self.is_last_leg(state.stage) { f64::INFINITY } else { ready };
        let (place, stage, yaw) = (Place::Vertex(stop.vertex), state.stage + 1, stop.call.yaw.or(state.yaw));
        (needs <= state.until).then_some(State {
            place,
            stage,
            parent: Some(index),
            ready,
            yaw,
            interval: None,
            ..state
        })
    }

    /// For a robot that has served all its stops.
    fn offer_rest(&mut self, index: u32) {
        let state = self.states[index as usize];
        let is_near = |&[a, b]: &[Point; 2]| distance_to_segment(state.at, a, b) < self.body.separation();
        let is_unfit = !self.trip.has_end && self.is_zoned_against_rest(&state);
        let is_in_the_way = is_unfit || (!self.trip.has_end && self.terms.keep_off.iter().any(is_near));
        // Such a rest is a last resort, and no way to meet a deadline.
        if state.until == f64::INFINITY && !(is_unfit && self.terms.deadline.is_finite()) {
            self.frontier.push(
                index,
                Step::Finish,
                state.prospect(0.0, if is_in_the_way { IN_THE_WAY } else { 0.0 }),
            );
        }
        if !self.trip.has_end && (is_in_the_way || state.until < f64::INFINITY) {
            self.frontier.push(index, Step::TakeLines, state.prospect(0.0, 0.0));
        }
    }

    /// Nobody rests in a door or a closed zone. Nor does a robot make way into a zone for few, or to where it cannot
    /// come back from.
    fn is_zoned_against_rest(&self, state: &State) -> bool {
        let (network, home) = (self.site.network, self.trip.last_vertex());
        let Place::Vertex(vertex) = state.place else { return false };
        let is_shut_at_times = |zone: &Zone| zone.door.is_some() || zone.is_closed;
        let is_unfit = |zone: &Zone| is_shut_at_times(zone) || (zone.max_robots.is_some() && vertex != home);
        let must_leave = || network.zoning.around(network.at(home)).any(is_shut_at_times);
        network.zoning.around(state.at).any(is_unfit)
            || (network.zoning.is_directed && !network.regions().leads(vertex, home) && !must_leave())
    }

    /// Offers what a robot can do where a move has brought it.
    fn arrive(&mut self, index: u32, prospect: Prospect) {
        let state = self.states[index as usize];
        match state.place {
            _ if state.stage as usize == self.trip.stops.len() => self.offer_rest(index),
            Place::Rail(point) if state.place != self.stop_place(state.stage) => {
                let onward = self.move_along_rail(&state, point + 1);
                self.offer(index, &onward, onward.soonest);
            }
            Place::Rail(_) => match self.served(index) {
                Some(served) => self.set_off(served),
                None => self.frontier.push(index, Step::TakeLines, prospect),
            },
            Place::Vertex(_) => self.frontier.push(index, Step::TakeLines, prospect),
        }
    }

    fn crossed_by(&self, state: &State) -> impl Iterator<Item = usize> {
        let entry = |index: Option<u32>| index.map(|index| self.crossed[index as usize]);
        std::iter::successors(entry(state.crossed), move |&(_, before)| entry(before)).map(|(robot, _)| robot)
    }

    fn trace_back(&self, last: u32) -> Found {
        let state = |index: u32| &self.states[index as usize];
        let mut chain: Vec<&State> =
            std::iter::successors(Some(state(last)), |later| later.parent.map(state)).collect();
        chain.reverse();
        let mut way = self.trip.lead_in.clone();
        for pair in chain.windows(2) {
            let (before, after, count) = (pair[0], pair[1], way.marks.len());
            let mark = &mut way.marks[count - 1];
            if after.stage > before.stage {
                mark.calls.push(self.trip.stops[before.stage as usize].call.clone());
                continue;
            }
            mark.depart = after.departed;
            mark.approach = self.stroke(before, after.place).anchor;
            let anchor = self.anchor_at(after.stage, after.place);
            way.marks.push(Mark {
                at: after.at,
                arrive: after.ready,
                depart: f64::INFINITY,
                anchor,
                ..Mark::default()
            });
        }
        Found { way, crossed: self.crossed_by(state(last)).collect() }
    }
}
