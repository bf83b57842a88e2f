//! Pulls a polyline tight round the walls, like a string.

use super::Walls;
use crate::model::Point;
use crate::model::geometry::{distance, polyline_length};

/// How finely a corner is placed, in metres.
const PRECISION: f64 = 0.03;
/// A corner is cut into two only if that saves this much: each costs the robot a stop.
const WORTH_A_CORNER: f64 = 0.12;
const ROUNDS: usize = 4;

/// Says whether a robot can drive a segment of a polyline whose two ends may be cramped.
struct Sight<'a> {
    walls: &'a Walls,
    ends: [(Point, f64); 2],
}

impl<'a> Sight<'a> {
    fn new(walls: &'a Walls, points: &[Point]) -> Self {
        Self { walls, ends: [points[0], points[points.len() - 1]].map(|end| (end, walls.room(end))) }
    }

    fn sees(&self, a: Point, b: Point) -> bool {
        let with_room = |point: Point| {
            self.ends.into_iter().find(|end| end.0 == point).unwrap_or((point, self.walls.keep))
        };
        self.walls.can_drive(with_room(a), with_room(b))
    }

    fn shortcut(&self, points: &[Point]) -> Vec<Point> {
        let last = points.len() - 1;
        let (mut kept, mut from) = (vec![points[0]], 0);
        while from < last {
            // Gallop, then bisect: sight is nearly monotone along a short way.
            let (mut seen, mut unseen, mut stride) = (from + 1, last + 1, 2);
            if self.sees(points[from], points[last]) {
                seen = last;
            }
            while seen + 1 < unseen {
                let trial = (seen + stride).min((seen + unseen) / 2);
                stride *= 2;
                if self.sees(points[trial], points[from]) { seen = trial } else { unseen = trial }
            }
            kept.push(points[seen]);
            from = seen;
        }
        kept
    }

    /// The corners that replace `corner`: none, one that hugs the wall, or two.
    fn tighten(&self, before: Point, mut corner: Point, after: Point) -> Vec<Point> {
        if self.sees(before, after) {
            return Vec::new();
        }
        for (towards, other) in [(before, after), (after, before)] {
            let slid = |share: f64| corner + (towards - corner) * share;
            let moved = slid(farthest(distance(corner, towards), |share| self.sees(slid(share), other)));
            if moved != corner && self.sees(moved, towards) {
                corner = moved;
            }
        }
        let reach = distance(corner, before).min(distance(corner, after));
        let cut =
            |share: f64| [before, after].map(|end| corner + (end - corner).normalize() * (reach * share));
        let gain = |share: f64| 2.0 * reach * share - distance(cut(share)[0], cut(share)[1]);
        let least = WORTH_A_CORNER / gain(1.0);
        let fits = |share: f64| self.sees(cut(share)[0], cut(share)[1]);
        if reach > PRECISION && (0.0..1.0).contains(&least) && fits(least) {
            let [first, second] =
                cut(least + (1.0 - least) * farthest(reach, |share| fits(least + (1.0 - least) * share)));
            if self.sees(first, before) && self.sees(second, after) {
                return vec![first, second];
            }
        }
        vec![corner]
    }
}

/// The greatest share of `length`, short of all of it, for which `fits` was seen to hold; or zero.
fn farthest(length: f64, fits: impl Fn(f64) -> bool) -> f64 {
    let (mut good, mut bad, mut stride) = (0.0, 1.0, PRECISION / length);
    while (bad - good) * length > PRECISION {
        let trial = f64::min(good + stride, 0.5 * (good + bad));
        stride *= 4.0;
        if fits(trial) { good = trial } else { bad = trial }
    }
    good
}

/// Leaves out the points that a straight line can skip. Keeps both ends.
pub fn shortcut(walls: &Walls, points: &[Point]) -> Vec<Point> {
    Sight::new(walls, points).shortcut(points)
}

/// A way between the same ends that is no longer, with few corners, each close to a wall.
pub fn pull(walls: &Walls, points: &[Point]) -> Vec<Point> {
    let sight = Sight::new(walls, points);
    let mut way = sight.shortcut(points);
    for _ in 0..ROUNDS {
        let before = polyline_length(&way);
        let mut index = 1;
        while index + 1 < way.len() {
            let corners = sight.tighten(way[index - 1], way[index], way[index + 1]);
            let count = corners.len();
            way.splice(index..=index, corners);
            index += count;
        }
        if before - polyline_length(&way) < PRECISION {
            break;
        }
    }
    way
}
