//! The passing order, and the earliest times that keep it (after Hönig et al., "MAPF-POST" and the action
//! dependency graph).

use super::way::{Mark, Way, piece_length};
use crate::map::{Buckets, Floor, required_gap};
use crate::model::geometry::segments_within;
use crate::model::{Body, Budget, Point, Yield};
use rayon::prelude::*;
use std::ops::Range;

/// In seconds: for a robot that has passed this long before, the wait need not be exact to the piece.
const LONG_BEFORE: f64 = 12.0;
const MOST_PIECES_IN_A_ROW: usize = 8;

/// A few pieces of one robot in a straight line.
#[derive(Clone)]
struct Row {
    robot: usize,
    pieces: Range<usize>,
    ends: [Point; 2],
    middle: Point,
    /// Half its length, and half the separation.
    reach: f64,
    begins: f64,
}

/// A robot may already be anywhere on what it was cleared for, so nobody gets there before it.
fn begins(way: &Way, piece: usize) -> f64 {
    if piece < way.committed { f64::NEG_INFINITY } else { way.marks[piece].depart }
}

fn rows(body: &Body, robot: usize, way: &Way) -> Vec<Row> {
    let (mut rows, mut first) = (Vec::new(), 0);
    while first + 1 < way.marks.len() {
        let last = way.end_of_line(first, |index, _| index - first < MOST_PIECES_IN_A_ROW);
        let ends = [way.marks[first].at, way.marks[last].at];
        let (middle, reach) =
            (nalgebra::center(&ends[0], &ends[1]), 0.5 * ((ends[1] - ends[0]).norm() + body.separation()));
        rows.push(Row { robot, pieces: first..last, ends, middle, reach, begins: begins(way, first) });
        first = last;
    }
    rows
}

/// For each robot, by mark: whom it lets go first. Of two pieces that touch, the earlier goes first.
/// The ways must be in pieces. `None` if the time ran out.
///
/// A wait that an earlier wait for the same robot already implies is left out.
pub fn derive(floor: &Floor, ways: &[Way], budget: &Budget) -> Option<Vec<Vec<Yield>>> {
    let body = &floor.body;
    let longest_reach = 0.5 * (MOST_PIECES_IN_A_ROW as f64 * piece_length(body) + body.separation());
    let own_rows: Vec<Vec<Row>> =
        ways.par_iter().with_min_len(16).enumerate().map(|(robot, way)| rows(body, robot, way)).collect();
    let mut all_rows = Buckets::new(floor.walls.frame(), 2.0 * longest_reach);
    for row in own_rows.iter().flatten() {
        all_rows.at(row.middle).push(row.clone());
    }
    let waits = own_rows.par_iter().zip(ways).with_min_len(16).map(|(rows, way)| {
        let (mut waits, mut awaited, mut found) = (Vec::new(), vec![0; ways.len()], Vec::new());
        for own in rows.iter().filter(|row| row.pieces.start >= way.committed) {
            if budget.is_spent() {
                return None;
            }
            let last_begins = begins(way, own.pieces.end - 1);
            for other in all_rows.around(own.middle, own.reach + longest_reach) {
                let is_near = (other.middle - own.middle).norm_squared() < (own.reach + other.reach).powi(2);
                if is_near & (other.begins < last_begins)
                    && other.robot != own.robot
                    && other.pieces.end > awaited[other.robot]
                {
                    add_waits(body, (own, way), (other, &ways[other.robot]), &mut found);
                }
            }
            found.sort_unstable_by_key(|wait: &Yield| (wait.at, wait.robot, std::cmp::Reverse(wait.reaches)));
            for wait in found.drain(..) {
                if wait.reaches > awaited[wait.robot] {
                    awaited[wait.robot] = wait.reaches;
                    waits.push(wait);
                }
            }
        }
        Some(waits)
    });
    waits.collect()
}

/// The waits on one row for the robot of another.
fn add_waits(body: &Body, (own, way): (&Row, &Way), (other, theirs): (&Row, &Way), waits: &mut Vec<Yield>) {
    let gap =
        required_gap(body, way.marks[own.pieces.start].approach, theirs.marks[other.pieces.start].approach)
            - 1e-7;
    if !segments_within(own.ends, other.ends, gap) {
        return;
    }
    let (robot, is_cleared) = (other.robot, other.pieces.start < theirs.committed);
    if !is_cleared && theirs.marks[other.pieces.end].arrive + LONG_BEFORE < own.begins {
        return waits.push(Yield { at: own.pieces.start, robot, reaches: other.pieces.end });
    }
    let piece = |marks: &[Mark], index: usize| [marks[index].at, marks[index + 1].at];
    let mut awaited = other.pieces.start;
    for at in own.pieces.clone() {
        let own_piece = piece(&way.marks, at);
        if awaited == other.pieces.end || !segments_within(own_piece, other.ends, gap) {
            continue;
        }
        let goes_first = |&index: &usize| {
            begins(theirs, index) < begins(way, at)
                && segments_within(own_piece, piece(&theirs.marks, index), gap)
        };
        if let Some(last) = (awaited..other.pieces.end).rev().find(goes_first) {
            awaited = last + 1;
            waits.push(Yield { at, robot, reaches: awaited });
        }
    }
}

/// Gives every mark the earliest time in seconds that the robot's pace and the order allow.
pub fn compact(body: &Body, ways: &mut [Way], waits: &[Vec<Yield>]) {
    let paces: Vec<_> = ways.par_iter().with_min_len(16).map(|way| way.paces(body)).collect();
    // The present times already keep the order, so they sort it topologically.
    let mut pieces: Vec<(bool, f64, usize, usize)> = Vec::new();
    for (robot, way) in ways.iter_mut().enumerate() {
        let departures = way.marks.iter().enumerate().take(way.marks.len() - 1);
        pieces.extend(departures.map(|(index, mark)| (index >= way.committed, mark.depart, robot, index)));
        way.marks[0].arrive = 0.0;
    }
    pieces.sort_by(|a, b| a.0.cmp(&b.0).then(a.1.total_cmp(&b.1)));
    let mut pending: Vec<_> = waits.iter().map(|waits| waits.iter().peekable()).collect();
    for (_, _, robot, index) in pieces {
        let due = std::iter::from_fn(|| pending[robot].next_if(|wait| wait.at == index));
        let ready = ways[robot].marks[index].arrive + paces[robot][index].stay;
        let depart = due.map(|wait| ways[wait.robot].marks[wait.reaches].arrive).fold(ready, f64::max);
        ways[robot].marks[index].depart = depart;
        ways[robot].marks[index + 1].arrive = depart + paces[robot][index].drive;
    }
}
