//! The passing order, and the earliest times that keep it (after Hönig et al., "MAPF-POST" and the action
//! dependency graph).

use super::headcounts;
use super::rows::{Row, RowIndex, begins, rows};
use super::way::{Mark, Pace, Way};
use crate::map::{Network, required_gap};
use crate::model::geometry::segments_within;
use crate::model::{Budget, Yield};
use rayon::prelude::*;
use std::cmp::Reverse;

/// In seconds: for a robot that has passed this long before, the wait need not be exact to the piece.
const LONG_BEFORE: f64 = 12.0;

/// For each robot, by mark: whom it lets go first. Of two pieces that touch, the earlier goes first.
/// The ways must be in pieces. `None` if the time ran out.
///
/// A wait that an earlier wait for the same robot already implies is left out.
pub fn derive(network: &Network, ways: &[Way], budget: &Budget) -> Option<Vec<Vec<Yield>>> {
    let all_rows: Vec<Vec<Row>> =
        ways.par_iter().with_min_len(16).enumerate().map(|(robot, way)| rows(robot, way)).collect();
    // Between kept ways the order is known, but for what has been cleared since.
    let is_known =
        |row: &Row| ways[row.robot].old_waits.is_some() && row.pieces.start >= ways[row.robot].committed;
    let numbered = || all_rows.iter().flat_map(|rows| rows.iter().enumerate());
    let largest =
        ways.iter().map(|way| way.body).max_by(|a, b| a.radius.total_cmp(&b.radius)).unwrap_or(network.body);
    let (frame, at_zones) = (network.walls().frame(), headcounts::waits(&network.zoning, ways));
    let (known, new) = rayon::join(
        || RowIndex::new(frame, &largest, numbered().filter(|(_, row)| is_known(row))),
        || RowIndex::new(frame, &largest, numbered().filter(|(_, row)| !is_known(row))),
    );
    let waits_of = |(robot, way): (usize, &Way)| {
        let old_waits = way.old_waits.iter().flatten().filter(|wait| ways[wait.robot].old_waits.is_some());
        let mut found: Vec<Yield> = old_waits.copied().collect();
        let indices = if way.old_waits.is_some() { &[&new][..] } else { &[&new, &known] };
        // For each other robot, the mark that this one waits for already. It never waits for itself.
        let mut passed = vec![0; ways.len()];
        passed[robot] = u32::MAX;
        for (number, own) in
            all_rows[robot].iter().filter(|row| row.pieces.start >= way.committed).enumerate()
        {
            if number % 32 == 0 && budget.is_spent() {
                return None;
            }
            let before = found.len();
            for index in indices {
                index.meetings(own, begins(way, own.pieces.end - 1), &mut passed, |other, row| {
                    let next = found.len();
                    add_waits((own, way), (&all_rows[other][row], &ways[other]), &mut found);
                    found.get(next).filter(|wait| wait.at == own.pieces.start).map_or(0, |wait| wait.reaches)
                });
            }
            for wait in &found[before..] {
                passed[wait.robot] = passed[wait.robot].max(wait.reaches as u32);
            }
        }
        found.extend(&at_zones[robot]);
        Some(without_the_implied(found, ways.len()))
    };
    ways.par_iter().enumerate().with_min_len(8).map(waits_of).collect()
}

fn without_the_implied(mut waits: Vec<Yield>, robots: usize) -> Vec<Yield> {
    waits.sort_by_key(|wait| (wait.at, wait.robot, Reverse(wait.reaches)));
    let mut awaited = vec![0; robots];
    waits.retain(|wait| {
        let is_new = wait.reaches > awaited[wait.robot];
        awaited[wait.robot] = awaited[wait.robot].max(wait.reaches);
        is_new
    });
    waits
}

/// The waits on one row for the robot of another.
fn add_waits((own, way): (&Row, &Way), (other, theirs): (&Row, &Way), waits: &mut Vec<Yield>) {
    let gap = required_gap(&way.body.meeting(theirs.body.radius), own.approach, other.approach) - 1e-7;
    if !segments_within(own.ends, other.ends, gap) {
        return;
    }
    let robot = other.robot;
    if other.is_over + LONG_BEFORE < own.begins {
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
pub fn compact(ways: &mut [Way], paces: &[Vec<Pace>], waits: &[Vec<Yield>]) {
    // For each robot: the mark up to which it has its times, and its waits from there on.
    let mut timed = vec![0; ways.len()];
    let mut pending: Vec<&[Yield]> = waits.iter().map(Vec::as_slice).collect();
    for way in ways.iter_mut() {
        way.marks[0].arrive = 0.0;
    }
    for first in 0..ways.len() {
        // Robots, each with the mark up to which the one before it needs its times.
        let mut needed = vec![(first, ways[first].marks.len() - 1)];
        while let Some(&(robot, until)) = needed.last() {
            assert!(needed.len() <= ways.len(), "the passing order has a cycle");
            let index = timed[robot];
            if index >= until {
                needed.pop();
                continue;
            }
            let (due, later) =
                pending[robot].split_at(pending[robot].iter().take_while(|wait| wait.at == index).count());
            if let Some(wait) = due.iter().find(|wait| timed[wait.robot] < wait.reaches) {
                needed.push((wait.robot, wait.reaches));
                continue;
            }
            let pace = paces[robot][index];
            let ready = (ways[robot].marks[index].arrive + pace.stay).max(pace.not_before);
            let depart =
                due.iter().map(|wait| ways[wait.robot].marks[wait.reaches].arrive).fold(ready, f64::max);
            ways[robot].marks[index].depart = depart;
            ways[robot].marks[index + 1].arrive = depart + pace.drive;
            timed[robot] = index + 1;
            pending[robot] = later;
        }
    }
}
