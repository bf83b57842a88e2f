//! Points, poses and segments in the plane.

use nalgebra::{Isometry2, Point2};
use std::f64::consts::{PI, TAU};

pub type Point = Point2<f64>;

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Pose {
    pub at: Point,
    pub yaw: f64,
}

impl Pose {
    pub fn new(x: f64, y: f64, yaw: f64) -> Self {
        Self { at: Point::new(x, y), yaw }
    }

    pub fn isometry(self) -> Isometry2<f64> {
        Isometry2::new(self.at.coords, self.yaw)
    }
}

/// The same angle, from -π to π.
pub fn wrap(angle: f64) -> f64 {
    if angle.abs() <= PI { angle } else { (angle + PI).rem_euclid(TAU) - PI }
}

/// The turn from one heading to another, the short way round and without its sign.
#[inline]
pub fn angle_between(a: f64, b: f64) -> f64 {
    let turn = (a - b).abs();
    if turn <= TAU { turn.min(TAU - turn) } else { wrap(turn).abs() }
}

pub fn distance(a: Point, b: Point) -> f64 {
    (b - a).norm()
}

/// For messages. It is never a negative zero.
pub fn to_the_millimetre(metres: f64) -> f64 {
    (metres * 1000.0).round() / 1000.0 + 0.0
}

pub fn heading(from: Point, to: Point) -> f64 {
    (to.y - from.y).atan2(to.x - from.x)
}

pub fn polyline_length(points: &[Point]) -> f64 {
    points.windows(2).map(|pair| distance(pair[0], pair[1])).fold(0.0, |sum, step| sum + step)
}

/// `pieces` evenly spaced points from just after `a` up to exactly `b`.
pub fn subdivide(a: Point, b: Point, pieces: usize) -> impl Iterator<Item = Point> {
    (1..pieces).map(move |k| a + (b - a) * (k as f64 / pieces as f64)).chain([b])
}

/// The fewest equal pieces, each at most `longest`, into which the segment from `a` to `b` divides.
pub fn pieces(a: Point, b: Point, longest: f64) -> usize {
    ((distance(a, b) / longest - 1e-9).ceil() as usize).max(1)
}

/// How far along the segment from `a` to `b`, from 0 to 1, its point nearest to `p` lies.
pub fn project(p: Point, a: Point, b: Point) -> f64 {
    let squared = (b - a).norm_squared();
    if squared == 0.0 { 0.0 } else { ((p - a).dot(&(b - a)) / squared).clamp(0.0, 1.0) }
}

pub fn distance_to_segment(p: Point, a: Point, b: Point) -> f64 {
    distance(p, a + (b - a) * project(p, a, b))
}

/// Infinite for a polyline without points.
pub fn distance_to_polyline(p: Point, points: &[Point]) -> f64 {
    let squared =
        |pair: &[Point]| (p - pair[0] - (pair[1] - pair[0]) * project(p, pair[0], pair[1])).norm_squared();
    let first = points.first().map_or(f64::INFINITY, |&first| (p - first).norm_squared());
    points.windows(2).map(squared).fold(first, f64::min).sqrt()
}

/// Whether two segments come nearer than `limit` to each other.
pub fn segments_within([a, b]: [Point; 2], [c, d]: [Point; 2], limit: f64) -> bool {
    let near =
        |p: Point, a: Point, b: Point| (p - a - (b - a) * project(p, a, b)).norm_squared() < limit * limit;
    let side = |a: Point, b: Point, p: Point| (b - a).perp(&(p - a));
    // Collinear segments, whose sides are rounding noise, are settled by their ends.
    let straddles = |one: f64, other: f64| one * other < -1e-18;
    near(a, c, d)
        || near(b, c, d)
        || near(c, a, b)
        || near(d, a, b)
        || (straddles(side(a, b, c), side(a, b, d)) && straddles(side(c, d, a), side(c, d, b)))
}

/// The column and row of the entry nearest to `at` that is `wanted`, in a grid of `row`s.
pub fn nearest_in_rows<'a, T: 'a>(
    at: Point,
    width: usize,
    height: usize,
    row: impl Fn(usize) -> &'a [T],
    wanted: impl Fn(&T) -> bool,
) -> Option<Point> {
    let (column, middle) = ((at.x.ceil() as usize).min(width), (at.y.round() as usize).min(height - 1));
    let mut best: Option<(f64, Point)> = None;
    for offset in 0..height {
        let reach = best.map_or(width, |(away, _)| away as usize + 1);
        let rows = [middle.checked_sub(offset), Some(middle + offset + 1).filter(|&y| y < height)];
        let rows = rows
            .into_iter()
            .flatten()
            .filter(|&y| best.is_none_or(|(away, _)| (y as f64 - at.y).abs() < away))
            .collect::<Vec<_>>();
        if rows.is_empty() {
            break;
        }
        for y in rows {
            let (left, right) = (column.saturating_sub(reach), column.saturating_add(reach).min(width));
            let sides = [
                row(y)[left..column].iter().rposition(&wanted).map(|x| left + x),
                row(y)[column..right].iter().position(&wanted).map(|x| column + x),
            ];
            let points = sides.into_iter().flatten().map(|x| Point::new(x as f64, y as f64));
            best = points
                .map(|point| (distance(at, point), point))
                .chain(best)
                .min_by(|a, b| a.0.total_cmp(&b.0));
        }
    }
    best.map(|(_, point)| point)
}
