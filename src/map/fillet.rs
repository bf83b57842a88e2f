//! Rounds a polyline's corners into arcs that a robot can drive without stopping, where the walls leave room.

use super::Walls;
use crate::model::Point;
use crate::model::geometry::{distance, heading, wrap};
use nalgebra::{Rotation2, Vector2};

/// In radians: a sharper corner is nearly a reversal, which a path controller must stop for anyway.
const SHARPEST: f64 = 1.7;
/// In radians: a slighter one costs next to nothing.
const SLIGHTEST: f64 = 0.3;
/// How far a corner is moved outwards to make room for its arc, in shares of what the arc cuts off.
const SWINGS: [f64; 3] = [0.0, 0.6, 1.1];

/// An arc is made of chords of this length, which bend by no more than this.
#[derive(Clone, Copy)]
pub struct Curve {
    pub chord: f64,
    pub bend: f64,
}

/// Keeps both ends.
pub fn round_corners(walls: &Walls, points: &[Point], curve: Curve) -> Vec<Point> {
    let [first, .., last] = *points else { return points.to_vec() };
    let with_room = |at: Point| (at, if at == first || at == last { walls.room(at) } else { walls.keep });
    let mut rounded = vec![first];
    for pair in points[1..].windows(2) {
        let (before, corner, after) = (rounded[rounded.len() - 1], pair[0], pair[1]);
        let fits = |arc: &Vec<Point>| {
            let line: Vec<Point> = [&[before], &arc[..], &[after]].concat();
            line.windows(2).all(|pair| walls.can_drive(with_room(pair[0]), with_room(pair[1])))
        };
        let mut arcs = SWINGS.into_iter().filter_map(|swing| arc([before, corner, after], swing, curve));
        rounded.extend(arcs.find(fits).unwrap_or_else(|| vec![corner]));
    }
    rounded.push(last);
    rounded
}

/// `None` for a corner that needs no arc, is too sharp for one, or has too short a side.
fn arc([before, corner, after]: [Point; 3], swing: f64, curve: Curve) -> Option<Vec<Point>> {
    let turn_at = |corner: Point| wrap(heading(corner, after) - heading(before, corner));
    let angle = turn_at(corner).abs();
    if !(SLIGHTEST..SHARPEST).contains(&angle) {
        return None;
    }
    let outwards = ((corner - before).normalize() - (after - corner).normalize()).normalize();
    let cut_off = curve.chord / curve.bend * (1.0 / (0.5 * angle).cos() - 1.0);
    let corner = corner + outwards * swing * cut_off;

    let (turn, course) = (turn_at(corner), heading(before, corner));
    let bends = (turn.abs() / curve.bend).ceil();
    let chords = (1..bends as u32)
        .map(|bend| Rotation2::new(course + turn * f64::from(bend) / bends) * Vector2::x() * curve.chord);
    let chords: Vec<Vector2<f64>> = chords.collect();
    let reach = 0.5 * chords.iter().sum::<Vector2<f64>>().norm() / (0.5 * turn).cos();
    if reach + curve.chord > distance(before, corner).min(distance(corner, after)) {
        return None;
    }
    let mut arc = vec![corner - (corner - before).normalize() * reach];
    for chord in chords {
        arc.push(arc[arc.len() - 1] + chord);
    }
    Some(arc)
}
