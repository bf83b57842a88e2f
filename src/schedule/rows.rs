//! Ways in rows of a few pieces, and the rows that lie near one and begin before it ends.

use super::way::{Way, piece_length};
use crate::map::{Anchor, Buckets};
use crate::model::geometry::distance;
use crate::model::{Body, Frame, Point};
use std::ops::Range;

const MOST_PIECES_IN_A_ROW: usize = 8;

/// A few pieces of one robot in a straight line.
pub struct Row {
    pub robot: usize,
    pub pieces: Range<usize>,
    pub ends: [Point; 2],
    pub begins: f64,
    pub approach: Option<Anchor>,
    /// Half the robot's separation.
    spread: f64,
    /// When the robot has left them, unless they are cleared.
    pub is_over: f64,
}

pub struct RowIndex {
    origin: Point,
    longest_reach: f64,
    /// The latest first.
    entries: Buckets<Entry>,
}

/// What is looked at first of a row, kept small.
#[derive(Clone, Copy)]
struct Entry {
    middle: [f32; 2],
    /// Half its length, and half the separation.
    reach: f32,
    begins: f32,
    robot: u32,
    row: u32,
    last_mark: u32,
}

impl Row {
    fn middle(&self) -> Point {
        nalgebra::center(&self.ends[0], &self.ends[1])
    }

    /// Places count from `origin`, so that they are exact enough on any map.
    fn entry(&self, row: usize, origin: Point) -> Entry {
        Entry {
            middle: (self.middle() - origin).cast().into(),
            reach: (0.5 * distance(self.ends[0], self.ends[1]) + 1.01 * self.spread) as f32,
            begins: (self.begins as f32).next_down(),
            robot: self.robot as u32,
            row: row as u32,
            last_mark: self.pieces.end as u32,
        }
    }
}

/// A robot may already be anywhere on what it was cleared for, so nobody gets there before it.
pub fn begins(way: &Way, piece: usize) -> f64 {
    if piece < way.committed { f64::NEG_INFINITY } else { way.marks[piece].depart }
}

pub fn rows(robot: usize, way: &Way) -> Vec<Row> {
    let (mut rows, mut first) = (Vec::new(), 0);
    while first + 1 < way.marks.len() {
        let last = way.end_of_line(first, |index, _| index - first < MOST_PIECES_IN_A_ROW);
        let ends = [way.marks[first].at, way.marks[last].at];
        let is_over = if first < way.committed { f64::INFINITY } else { way.marks[last].arrive };
        let (approach, spread) = (way.marks[first].approach, 0.5 * way.body.separation());
        rows.push(Row {
            robot,
            pieces: first..last,
            ends,
            begins: begins(way, first),
            approach,
            spread,
            is_over,
        });
        first = last;
    }
    rows
}

impl RowIndex {
    /// Each row comes with its number among those of its robot.
    pub fn new<'r>(frame: Frame, largest: &Body, rows: impl Iterator<Item = (usize, &'r Row)>) -> Self {
        let longest_reach =
            0.5 * (MOST_PIECES_IN_A_ROW as f64 * piece_length(largest) + largest.separation());
        let (origin, mut entries) = (frame.to_world(0.0, 0.0), Buckets::new(frame, 2.0 * longest_reach));
        for (number, row) in rows {
            entries.at(row.middle()).push(row.entry(number, origin));
        }
        entries.sort_each_by(|a: &Entry, b: &Entry| b.begins.total_cmp(&a.begins));
        Self { origin, longest_reach, entries }
    }

    /// Calls `meet` with the robot and number of the rows that may touch `own` and begin before `time`, unless they
    /// end by the mark that `passed` has for their robot. It returns such a mark, or 0.
    pub fn meetings(
        &self,
        own: &Row,
        time: f64,
        passed: &mut [u32],
        mut meet: impl FnMut(usize, usize) -> usize,
    ) {
        let Entry { middle: [x, y], reach, .. } = own.entry(0, self.origin);
        for bucket in self.entries.buckets_around(own.middle(), f64::from(reach) + self.longest_reach) {
            for other in bucket.iter().skip_while(|other| other.begins > time as f32) {
                let squared = (other.middle[0] - x).powi(2) + (other.middle[1] - y).powi(2);
                let robot = other.robot as usize;
                if (squared < (reach + other.reach).powi(2)) & (other.last_mark > passed[robot]) {
                    passed[robot] = passed[robot].max(meet(robot, other.row as usize) as u32);
                }
            }
        }
    }
}
