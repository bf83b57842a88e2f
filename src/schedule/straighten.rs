//! Replaces the roadmap's zigzags by straight lines, wherever that meets nobody.

use super::reservations::Reservations;
use super::way::{Mark, Way, lay};
use crate::map::Floor;
use crate::model::Point;
use crate::model::geometry::{heading, polyline_length, wrap};

/// Keeps the times at the ends of each leg, so that the others' ways stay valid.
pub fn straighten(
    floor: &Floor,
    reservations: &mut Reservations,
    robot: usize,
    way: &mut Way,
    ideals: &[Vec<Point>],
) {
    let straightener = Straightener { floor, reservations, robot };
    let (mut marks, mut changed) = (way.marks[..=way.committed].to_vec(), false);
    for (index, leg) in way.legs().enumerate() {
        let old = &way.marks[leg.first..=leg.last];
        let better = match ideals.get(index) {
            Some(ideal) if !is_gain(&corners(old), ideal) => None,
            ideal => {
                ideal.and_then(|ideal| straightener.follow(old, ideal)).or_else(|| straightener.improve(old))
            }
        };
        changed |= better.is_some();
        marks.pop();
        marks.extend(better.unwrap_or_else(|| old.to_vec()));
    }
    if changed {
        reservations.remove(robot, way);
        way.marks = marks;
        reservations.add(robot, way);
    }
}

/// The ends and the corners of a run of marks.
pub fn corners(marks: &[Mark]) -> Vec<Point> {
    let turns = |three: &&[Mark]| {
        (three[1].at - three[0].at).perp(&(three[2].at - three[1].at)).abs() > 1e-9
            || (three[1].at - three[0].at).dot(&(three[2].at - three[1].at)) < 0.0
    };
    let inner = marks.windows(3).filter(turns).map(|three| three[1].at);
    [marks[0].at].into_iter().chain(inner).chain([marks[marks.len() - 1].at]).collect()
}

/// Whether a polyline is quicker to drive than another. A radian of turning counts as half a metre.
pub fn is_gain(old: &[Point], new: &[Point]) -> bool {
    let effort = |points: &[Point]| {
        let turns = points
            .windows(3)
            .map(|three| wrap(heading(three[1], three[2]) - heading(three[0], three[1])).abs());
        polyline_length(points) + 0.5 * turns.sum::<f64>()
    };
    effort(new) < effort(old) - 0.01
}

struct Straightener<'a> {
    floor: &'a Floor,
    reservations: &'a Reservations,
    robot: usize,
}

impl Straightener<'_> {
    fn follow(&self, old: &[Mark], polyline: &[Point]) -> Option<Vec<Mark>> {
        let marks = lay(&self.floor.body, &old[0], polyline, &old[old.len() - 1]);
        self.reservations.admits(self.robot, &marks).then_some(marks)
    }

    /// Straight lines from mark to mark, each as long as the walls and the traffic allow.
    fn improve(&self, old: &[Mark]) -> Option<Vec<Mark>> {
        let points: Vec<Point> = old.iter().map(|mark| mark.at).collect();
        let walls = &self.floor.walls;
        let last = old.len() - 1;
        let with_room = |index: usize| {
            (points[index], if index == 0 || index == last { walls.room(points[index]) } else { walls.keep })
        };
        let line = |from: usize, to: usize| {
            let in_sight = points[from] != points[to] && walls.can_drive(with_room(to), with_room(from));
            in_sight.then(|| self.follow(&old[from..=to], &[points[from], points[to]])).flatten()
        };
        let (mut marks, mut from) = (Vec::new(), 0);
        while from < last {
            let (mut best, mut reached, mut failed, mut stride) =
                (old[from..=from + 1].to_vec(), from + 1, last + 1, 2);
            while reached + 1 < failed {
                let to = (reached + stride).min((reached + failed) / 2);
                stride *= 2;
                match line(from, to) {
                    Some(straight) => (best, reached) = (straight, to),
                    None => failed = to,
                }
            }
            marks.pop();
            marks.extend(best);
            from = reached;
        }
        is_gain(&corners(old), &corners(&marks)).then_some(marks)
    }
}
