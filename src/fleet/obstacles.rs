//! What stands in the robots' way and is not on the map.

use super::Sighting;
use crate::model::Point;
use crate::model::geometry::{distance, distance_to_polyline, distance_to_segment};
use nalgebra::Vector2;

/// In metres. Points nearer than this are one point, and each stands for a disc of that radius.
pub const GRAIN: f64 = 0.06;
/// Points nearer than this belong to one thing.
const LINKED: f64 = 0.2;
const MOST_OBSTACLES: usize = 200;
const MOST_POINTS: usize = 1000;
/// The radius of an obstacle that nobody has seen.
const GUESSED_RADIUS: f64 = 0.2;

#[derive(Clone, Debug, PartialEq)]
pub struct Obstacle {
    pub points: Vec<Point>,
    /// Of the disc round each point.
    pub radius: f64,
    /// The robot that ran up to it.
    pub found_by: String,
    /// No sensor showed it, so none can show that it has gone.
    pub is_guess: bool,
    pub seen_at: f64,
}

#[derive(Default)]
pub struct Obstacles(Vec<Obstacle>);

/// What a sighting has changed.
#[derive(Default)]
pub struct Review {
    pub grown: Vec<Point>,
    pub has_shrunk: bool,
}

impl Obstacles {
    pub fn all(&self) -> &[Obstacle] {
        &self.0
    }

    /// How far a point is from the nearest.
    pub fn gap(&self, to: Point) -> f64 {
        let gaps =
            self.0.iter().flat_map(|known| known.points.iter().map(|&at| distance(at, to) - known.radius));
        gaps.fold(f64::INFINITY, f64::min)
    }

    /// Learns the things among `strange` points that come within `reach` of a line. Returns their points.
    pub fn learn(
        &mut self,
        mut strange: Vec<Point>,
        line: &[Point],
        reach: f64,
        by: &str,
        now: f64,
    ) -> Vec<Point> {
        let mut points: Vec<Point> = Vec::new();
        for at in strange.extract_if(.., |&mut at| distance_to_polyline(at, line) < reach) {
            add_point(&mut points, at);
        }
        grow(&mut points, &mut strange);
        if !points.is_empty() {
            self.add(Obstacle {
                points: points.clone(),
                radius: GRAIN,
                found_by: by.into(),
                is_guess: false,
                seen_at: now,
            });
        }
        points
    }

    /// Takes something to stand beyond `edge`, in the direction of the unit vector `onward`.
    pub fn guess(&mut self, edge: Point, onward: Vector2<f64>, by: &str, now: f64) -> Obstacle {
        let points = vec![edge + onward * GUESSED_RADIUS];
        let guess =
            Obstacle { points, radius: GUESSED_RADIUS, found_by: by.into(), is_guess: true, seen_at: now };
        self.add(guess.clone());
        guess
    }

    fn add(&mut self, obstacle: Obstacle) {
        if self.0.len() == MOST_OBSTACLES {
            self.0.remove(0);
        }
        self.0.push(obstacle);
    }

    /// Drops what a robot sees to be gone, and adds what it sees of the rest. `strange` gives those of the
    /// sighting's points that are neither walls nor robots.
    pub fn review(&mut self, sighting: &Sighting, strange: impl Fn() -> Vec<Point>, now: f64) -> Review {
        let is_in_range = |at: Point| distance(at, sighting.from) < sighting.range;
        // A costmap shows as free what its sensor cannot see, so the way to the point must be free too.
        let is_gone = |at: Point| {
            let hides = |&other: &Point| {
                distance(other, at) < LINKED || distance_to_segment(other, sighting.from, at) < GRAIN
            };
            is_in_range(at) && !sighting.occupied.iter().any(hides)
        };
        let mut review = Review::default();
        for known in &mut self.0 {
            if known.is_guess || !known.points.iter().any(|&at| is_in_range(at)) {
                continue;
            }
            let before = known.points.len();
            known.points.retain(|&at| !is_gone(at));
            let kept = known.points.len();
            if grow(&mut known.points, &mut strange()) {
                known.seen_at = now;
            }
            review.has_shrunk |= kept < before;
            review.grown.extend_from_slice(&known.points[kept..]);
        }
        self.0.retain(|known| !known.points.is_empty());
        review
    }

    /// Forgets what nobody has seen since `time`. Returns whether there was any.
    pub fn forget_before(&mut self, time: f64) -> bool {
        let before = self.0.len();
        self.0.retain(|known| known.seen_at >= time);
        self.0.len() < before
    }
}

fn add_point(points: &mut Vec<Point>, at: Point) {
    if points.len() < MOST_POINTS && points.iter().all(|&known| distance(known, at) >= GRAIN) {
        points.push(at);
    }
}

/// Moves over every one of `others` that a chain of links joins to `points`. Returns whether there was any.
fn grow(points: &mut Vec<Point>, others: &mut Vec<Point>) -> bool {
    let (before, mut next) = (others.len(), 0);
    while let Some(&from) = points.get(next) {
        for at in others.extract_if(.., |&mut at| distance(at, from) < LINKED) {
            add_point(points, at);
        }
        next += 1;
    }
    others.len() < before
}
