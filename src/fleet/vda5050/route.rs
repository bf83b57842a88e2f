//! Which points of a stretch become nodes. A vehicle may slow down at each, so they are few.

use crate::fleet::Demands;
use crate::model::Point;
use crate::model::geometry::{distance, distance_to_segment, project};

/// In metres: a point that is no further from a straight line is no corner.
const STRAIGHT: f64 = 0.005;
/// In metres: how exactly an edge ends where a speed limit does.
const LIMIT_STEP: f64 = 0.1;
/// Points nearer than this are the same.
pub const SAME: f64 = 1e-3;

/// The rest of a line from where it is nearest to a point, and how far off that is.
pub fn rest_from(line: &[Point], at: Point) -> (Vec<Point>, f64) {
    let (mut foot, mut next) = (line[0], 1);
    for (index, pair) in line.windows(2).enumerate() {
        let nearest = pair[0] + (pair[1] - pair[0]) * project(at, pair[0], pair[1]);
        if distance(at, nearest) < distance(at, foot) - 1e-9 {
            (foot, next) = (nearest, index + 1);
        }
    }
    let mut rest = [&[foot], &line[next..]].concat();
    rest.dedup_by(|a, b| distance(*a, *b) < SAME);
    (rest, distance(at, foot))
}

/// The end and the speed of each edge along a line. A line of one point has one edge, for a turn on the spot.
pub fn edges(line: &[Point], demands: &Demands) -> Vec<(Point, f64)> {
    let mut corners = vec![line[0]];
    let mut from = 0;
    for to in 2..line.len() {
        if line[from + 1..to].iter().any(|&at| distance_to_segment(at, line[from], line[to]) > STRAIGHT) {
            from = to - 1;
            corners.push(line[from]);
        }
    }
    corners.push(line[line.len() - 1]);
    corners
        .windows(2)
        .flat_map(|pair| demands.zoning.parts([pair[0], pair[1]], LIMIT_STEP, demands.max_speed))
        .collect()
}
