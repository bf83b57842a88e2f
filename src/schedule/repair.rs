//! Gives robots their ways one after the other. One that rests in the way makes way; one that is shut in goes first.

use super::draft::{Allowance, Draft};
use super::search::{Found, Terms};
use super::sweep::{Span, Stroke};
use super::trip::Stop;
use super::way::{Way, getaway_time};
use crate::model::geometry::distance;
use crate::model::{Budget, Point};
use rustc_hash::FxHashMap;
use std::collections::VecDeque;

/// In getaway times: a robot that cannot get away in so long is shut in for another reason.
const LONGEST_HOLD: f64 = 200.0;
/// In getaway times: if so long is not enough for a robot to make way, parked ones must move for it.
const PATIENT_HOLD: f64 = 10.0;
/// How many of the last lines of a rail are kept clear for a robot that is still to come.
const LINES_TO_A_STATION: usize = 12;

/// The robots that are waiting for a way, and how to take back what has been done.
#[derive(Default)]
pub struct Repair {
    queue: VecDeque<usize>,
    before: Vec<Taken>,
    /// For each robot that had to make way: the lines of those for whom it did.
    keep_off: FxHashMap<usize, Vec<[Point; 2]>>,
}

/// A robot that has lost its way, with that way and its allowance from before.
struct Taken {
    robot: usize,
    way: Way,
    allowance: Allowance,
}

impl Repair {
    /// Lines up robots that have no ways yet.
    pub fn of(robots: impl IntoIterator<Item = usize>) -> Self {
        Self { queue: robots.into_iter().collect(), ..Self::default() }
    }

    pub fn touched(&self) -> impl Iterator<Item = usize> {
        self.before.iter().map(|taken| taken.robot)
    }

    pub fn next(&mut self) -> Option<usize> {
        self.queue.pop_front()
    }

    /// Takes a robot's way from it, and puts it first in line.
    pub fn take_out(&mut self, draft: &mut Draft, robot: usize, allowance: Allowance) {
        let old_allowance = draft.allowance(robot);
        if let Some(way) = draft.set(robot, None, allowance)
            && !self.touched().any(|known| known == robot)
        {
            self.before.push(Taken { robot, way, allowance: old_allowance });
        }
        self.queue.retain(|&waiting| waiting != robot);
        self.queue.push_front(robot);
    }

    pub fn undo(self, draft: &mut Draft) {
        for Taken { robot, way, allowance } in self.before {
            draft.set(robot, Some(way), allowance);
        }
    }

    /// Lets the robots keep their new ways, and forgets what they had to be allowed for those.
    pub fn keep(self, draft: &mut Draft) {
        for Taken { robot, allowance, .. } in self.before {
            draft.allow(robot, Allowance { evictions: 0, ..allowance });
        }
    }

    /// Searches for a robot's way, and takes out those through whose rest it leads. Returns whether it found one.
    pub fn place(&mut self, draft: &mut Draft, robot: usize, terms: Terms, budget: &Budget) -> bool {
        let mut keep_off = self.ways_to_its_station(draft, robot);
        keep_off.extend(self.keep_off.get(&robot).into_iter().flatten());
        // One that makes way has the other wait for it, rather than rouse a third.
        let allowance = draft.allowance(robot);
        let is_making_way = allowance.evictions > 0 && draft.trip(robot).is_idle();
        let held_for = allowance.hold - draft.trip(robot).resumes_at().unwrap_or(0.0);
        let may_rouse =
            terms.may_rouse && (!is_making_way || held_for > PATIENT_HOLD * getaway_time(&draft.body(robot)));
        let (next, terms) = (self.queue.front().copied(), Terms { keep_off: &keep_off, may_rouse, ..terms });
        let Some(Found { way, crossed }) = draft.search(robot, next, terms, budget) else { return false };
        let lines: Vec<[Point; 2]> = way.marks.windows(2).map(|pair| [pair[0].at, pair[1].at]).collect();
        draft.set(robot, Some(way), draft.allowance(robot));
        // The last that it meets is planned first, since that one may shut the others in.
        for &other in crossed.iter().rev() {
            let allowance = draft.allowance(other);
            if draft.way(other).is_none() {
                draft.allow(other, allowance);
                continue;
            }
            if !draft.trip(other).has_end {
                self.keep_off.entry(other).or_default().extend(&lines);
            }
            self.take_out(draft, other, Allowance { evictions: allowance.evictions + 1, ..allowance });
        }
        true
    }

    /// For a robot without an end: the lines by which those who wait for a way would come to its last stop.
    fn ways_to_its_station(&self, draft: &mut Draft, robot: usize) -> Vec<[Point; 2]> {
        let (trip, network, mut lines) = (draft.trip(robot), draft.network(robot), Vec::new());
        let Some(station) = trip.stops.last().filter(|_| !trip.has_end).map(|stop| network.at(stop.vertex))
        else {
            return lines;
        };
        let body = draft.body(robot);
        for &other in &self.queue {
            let (theirs, separation) =
                (draft.network(other), body.meeting(draft.body(other).radius).separation());
            let is_there = |stop: &Stop| distance(theirs.at(stop.vertex), station) < separation;
            if let Some(stage) = draft.trip(other).stops.iter().position(is_there) {
                let solo = draft.solo(other);
                let last_lines = solo.rails[stage].points.windows(2).rev().take(LINES_TO_A_STATION);
                lines.extend(last_lines.map(|pair| [pair[0], pair[1]]));
            }
        }
        lines
    }

    /// For a robot that cannot get away from its start in time: it is given longer, and goes before those that
    /// would not wait. Returns false if that cannot help.
    pub fn free(&mut self, draft: &mut Draft, robot: usize) -> bool {
        let (trip, allowance, getaway) =
            (draft.trip(robot), draft.allowance(robot), getaway_time(&draft.body(robot)));
        let (start, since) = (trip.lead_in.last(), trip.resumes_at().unwrap_or(0.0));
        let mut met =
            draft.robots_met(robot, &Stroke::standing(trip.body(), start.at, start.anchor), Span::ALWAYS);
        met.retain(|&(span, _)| !trip.comes_after(span));
        let Some(first) = met.iter().map(|(span, _)| span.from).min_by(f64::total_cmp) else { return false };
        if allowance.hold - since > LONGEST_HOLD * getaway {
            return false;
        }
        let hold = since + 1.3 * (first.max(allowance.hold) - since) + 0.5 * getaway;
        for (_, other) in met.into_iter().filter(|(span, _)| span.from < hold) {
            self.take_out(draft, other, draft.allowance(other));
        }
        self.take_out(draft, robot, Allowance { hold, ..allowance });
        true
    }
}
