//! The moves that a robot has from a state: along its rail, or along the network's lines.

use super::frontier::Prospect;
use super::{Place, Search, State, Step};
use crate::map::Vertex;
use crate::model::geometry::{angle_between, distance, heading};
use crate::schedule::claim::Claim;
use crate::schedule::flow::FORWARDS;
use crate::schedule::guide::{Guide, Tolls};
use crate::schedule::reservations::INSTANT;
use crate::schedule::sweep::{Span, Stroke};
use crate::schedule::way::{SLIGHT_CORNER, turning_time};
use std::ops::Range;
use std::sync::Arc;

/// In seconds a radian: a bend on the move loses no time, but a straight way is the better one to follow.
const BEND_PRICE: f64 = 0.3;
/// In seconds: how far ahead one look for a free departure goes.
const LOOK_AHEAD: f64 = 3.0;
/// In seconds: a smaller gain is not worth reaching an interval again.
const LEAST_GAIN: f64 = 0.01;

/// All of a move that does not depend on its time, in seconds.
pub struct Move {
    to: Place,
    heading: f64,
    drive: f64,
    /// The soonest departure, after the turn.
    pub soonest: f64,
    /// In metres: what the flow asks for it.
    toll: f32,
    blemishes: f64,
    /// From the arrival: the turn towards the way on, the rest of the trip after that, and the tolls on it.
    turn: f64,
    left: f64,
    ahead: f64,
    /// A robot that leaves its end before this reaches its next stop before the release.
    in_time: f64,
}

impl Move {
    pub fn prospect(&self, state: &State, depart: f64, until: f64) -> Prospect {
        let Self { drive, turn, left, ahead, blemishes, .. } = *self;
        let time = depart + drive + turn;
        Prospect {
            time,
            early: (self.in_time - time).max(0.0),
            until,
            left,
            ahead,
            blemishes,
            tolls: state.tolls,
        }
    }
}

impl Search<'_> {
    fn plain_move(&self, state: &State, to: Place, heading: f64, length: f64) -> Move {
        let angle = state.yaw.map_or(0.0, |yaw| angle_between(heading, yaw));
        let soonest = state.ready + turning_time(self.body, angle, length);
        let zoning = &self.site.network.zoning;
        let speed = match zoning.has_speed_limits {
            true => zoning.speed([state.at, self.point(state.stage, to)], self.body.max_speed),
            false => self.body.max_speed,
        };
        let (drive, blemishes) = (length / speed, state.blemishes + BEND_PRICE * angle.min(SLIGHT_CORNER));
        Move {
            to,
            heading,
            drive,
            soonest,
            toll: 0.0,
            blemishes,
            turn: 0.0,
            left: 0.0,
            ahead: 0.0,
            in_time: 0.0,
        }
    }

    pub(super) fn move_along_rail(&self, state: &State, index: u32) -> Move {
        let rail = &self.solo.rails[state.stage as usize];
        let to = rail.points[index as usize];
        let plain = self.plain_move(state, Place::Rail(index), heading(state.at, to), distance(state.at, to));
        let turn = rail.points.get(index as usize + 1).map_or(0.0, |&next| {
            turning_time(self.body, angle_between(heading(to, next), plain.heading), distance(to, next))
        });
        let left = rail.left[index as usize];
        Move { turn, left: left + rail.onward, in_time: self.release(state.stage) - left, ..plain }
    }

    fn move_along_line(&self, state: &State, vertex: Vertex, heading: f64, length: f64, toll: f32) -> Move {
        let (plain, pace) =
            (self.plain_move(state, Place::Vertex(vertex), heading, length), 1.0 / self.body.max_speed);
        let Some(Some(guide)) = self.guides.get(state.stage as usize) else { return plain };
        let sign = guide.sign(self.site.network, vertex);
        // Other ways on are about as short, so the first part of a turn is not sure to be needed.
        let angle = sign.heading(vertex).map_or(0.0, |onward| angle_between(onward, heading) - SLIGHT_CORNER);
        Move {
            toll,
            blemishes: plain.blemishes + f64::from(toll) * pace,
            turn: angle.max(0.0) / self.body.max_turn_rate,
            left: f64::from(sign.cost - sign.tolls) * pace + self.solo.rails[state.stage as usize].onward,
            ahead: f64::from(sign.tolls) * pace,
            in_time: self.release(state.stage) - f64::from(sign.cost - sign.tolls) * pace,
            ..plain
        }
    }

    pub(super) fn take_lines(&mut self, from: u32) {
        let (state, network) = (self.states[from as usize], self.site.network);
        let (stage, stop) =
            (state.stage as usize, self.trip.stops.get(state.stage as usize).map(|stop| stop.vertex));
        let vertex = match state.place {
            Place::Vertex(vertex) => vertex,
            Place::Rail(_) => self.trip.stops[stage].vertex,
        };
        if let Some(stop) = stop.filter(|_| self.guides[stage].is_none()) {
            let tolls = Tolls::on_leg(
                self.site,
                self.body,
                state.ready,
                self.solo.rails[stage].time(),
                self.terms.most_toll,
            );
            let guide = Guide::new(network, &tolls, vertex, stop);
            self.work += guide.work;
            self.guides[stage] = Some(Arc::new(guide));
        }
        let leg_start = stage.checked_sub(1).map_or(self.trip.start, |before| self.trip.stops[before].vertex);
        for line in self.site.flow.lines(network, vertex, [leg_start, stop.unwrap_or(vertex)]) {
            if network.zoning.is_directed && !network.zoning.allows([state.at, network.at(line.to)]) {
                continue;
            }
            let toll = self.site.flow.toll(vertex, line, FORWARDS);
            let mut onward =
                self.move_along_line(&state, line.to, line.heading.into(), line.length.into(), toll);
            if Some(line.to) == stop {
                onward.to = self.stop_place(state.stage);
            } else if network.is_cramped(line.to) || !onward.left.is_finite() {
                continue;
            }
            self.offer(from, &onward, onward.soonest);
        }
    }

    /// The first of a place's intervals that a move could reach in time and better, with the departure for that.
    fn first_chance(
        &self,
        state: &State,
        onward: &Move,
        intervals: Range<u32>,
        not_before: f64,
    ) -> Option<(u32, f64)> {
        let extras = onward.drive + onward.turn + onward.blemishes + state.tolls;
        intervals.into_iter().find_map(|index| {
            let interval = self.intervals[index];
            let depart = not_before.max(interval.span.from - onward.drive);
            (depart + onward.drive <= interval.span.to && depart + extras < interval.cost - LEAST_GAIN)
                .then_some((index, depart))
        })
    }

    pub(super) fn offer(&mut self, from: u32, onward: &Move, not_before: f64) {
        let state = &self.states[from as usize];
        if not_before == f64::INFINITY {
            return;
        }
        let mut prospect = onward.prospect(state, not_before, state.until + onward.drive);
        if self.frontier.is_beyond_the_beam(&prospect) {
            return;
        }
        let mut depart = not_before;
        if let Some(known) = self.intervals.known(state.stage, onward.to) {
            let Some((interval, soonest)) = self.first_chance(state, onward, known, not_before) else {
                return;
            };
            depart = soonest;
            prospect = onward.prospect(state, soonest, self.intervals[interval].span.to);
        }
        if depart <= state.until {
            self.frontier.push(
                from,
                Step::Move { to: onward.to, not_before: depart, toll: onward.toll },
                prospect,
            );
        }
    }

    pub(super) fn try_move(&mut self, from: u32, to: Place, not_before: f64, toll: f32) {
        let state = self.states[from as usize];
        let (stroke, at) = (self.stroke(&state, to), self.point(state.stage, to));
        let onward = match to {
            Place::Rail(index) => self.move_along_rail(&state, index),
            Place::Vertex(vertex) => {
                self.move_along_line(&state, vertex, heading(state.at, at), stroke.length, toll)
            }
        };
        let prospect = onward.prospect(&state, not_before, state.until);
        if self.frontier.is_beyond_the_beam(&prospect) {
            return;
        }
        let intervals = self.intervals_at(state.stage, to);
        let Some((interval, soonest)) = self.first_chance(&state, &onward, intervals, not_before) else {
            return;
        };
        if soonest > not_before + INSTANT {
            return self.offer(from, &onward, soonest);
        }
        self.frontier.count(&prospect);
        let (span, blemishes) = (self.intervals[interval].span, onward.blemishes);
        let mut next = State {
            place: to,
            at,
            parent: Some(from),
            has_moved: true,
            blemishes,
            interval: Some(interval),
            ..state
        };
        let depart = self.first_free_departure(&stroke, soonest, &mut next);
        if depart > soonest + LOOK_AHEAD || depart > state.until || depart + onward.drive > span.to {
            return self.offer(from, &onward, depart);
        }
        if span.to < f64::INFINITY {
            self.offer(from, &onward, span.to - onward.drive + INSTANT);
        }
        next.departed = depart;
        next.ready = depart + onward.drive;
        next.until = span.to;
        next.yaw = Some(onward.heading);
        let cost = next.ready + onward.turn + next.blemishes + next.tolls;
        if cost < self.intervals[interval].cost {
            let index = self.states.len() as u32;
            let reached = &mut self.intervals[interval];
            reached.best = Some(index);
            reached.cost = cost;
            self.states.push(next);
            self.arrive(index, onward.prospect(&next, depart, span.to));
        }
    }

    /// Sure only up to [`LOOK_AHEAD`] after `soonest`. Adds the tolls of that departure to `next`.
    fn first_free_departure(&mut self, stroke: &Stroke, soonest: f64, next: &mut State) -> f64 {
        let (busy, mut rests) = (&mut self.busy, Vec::new());
        busy.clear();
        let window = Span { from: soonest, to: soonest + LOOK_AHEAD };
        self.site.reservations.meetings(self.site.robot, stroke, window, |other, span| match other.claim {
            Claim::Rest(toll) if toll.is_spared && !self.terms.may_rouse => busy.push(span),
            Claim::Rest(toll) => rests.push((other.robot, toll, span.from)),
            Claim::Firm | Claim::Cleared => busy.push(span),
        });
        busy.sort_unstable_by(|a, b| a.from.total_cmp(&b.from));
        let depart =
            busy.iter().fold(soonest, |time, span| if span.from <= time { time.max(span.to) } else { time });
        for (robot, toll, from) in rests {
            if from <= depart && !self.crossed_by(next).any(|known| known == robot) {
                next.tolls += toll.at(depart + stroke.duration(), self.terms.most_toll);
                self.crossed.push((robot, next.crossed));
                next.crossed = Some(self.crossed.len() as u32 - 1);
            }
        }
        self.work += 1;
        depart
    }
}
