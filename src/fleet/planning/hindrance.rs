//! What a plan must go round although it is no wall, and which of those is to blame when a place is out of reach.

use crate::fleet::obstacles::Obstacle;
use crate::map::Floor;
use crate::model::geometry::{distance_to_polyline, segments_within};
use crate::model::{Error, ErrorKind, Place, Point, Problem, Result, Robot, Unserved};
use nalgebra::{Rotation2, Vector2};
use std::cell::OnceCell;
use std::collections::HashSet;

/// Half a pixel's diagonal, in pixels, rounded up.
const HALF_DIAGONAL: f64 = 0.71;

#[derive(Clone, Debug)]
pub struct Hindrance {
    /// Completes "lies under".
    pub what: String,
    /// A robot's claim, or else an obstacle.
    pub is_robot: bool,
    /// Polylines, each with the radius round it that is taken up.
    pub shapes: Vec<(Vec<Point>, f64)>,
}

impl Hindrance {
    pub fn of_obstacle(obstacle: &Obstacle) -> Self {
        Self {
            what: format!(
                "the obstacle that {} found at {}",
                obstacle.found_by,
                Place::from(obstacle.points[0])
            ),
            is_robot: false,
            shapes: obstacle.points.iter().map(|&at| (vec![at], obstacle.radius)).collect(),
        }
    }

    pub fn shapes(&self) -> impl Iterator<Item = (&[Point], f64)> {
        self.shapes.iter().map(|(line, radius)| (&line[..], *radius))
    }

    /// Whether a segment stays `gap` outside it.
    pub fn is_clear_of(&self, segment: [Point; 2], gap: f64) -> bool {
        self.shapes().all(|(line, radius)| {
            let mut pieces = line.iter().zip(line.iter().skip(1).chain(line.last()));
            !pieces.any(|(&a, &b)| segments_within(segment, [a, b], radius + gap))
        })
    }

    /// How far a point is outside it.
    pub fn gap(&self, to: Point) -> f64 {
        self.shapes()
            .map(|(line, radius)| distance_to_polyline(to, line) - radius)
            .fold(f64::INFINITY, f64::min)
    }
}

/// The parts of a floor between which no robot can drive.
struct Regions<'a> {
    floor: &'a Floor,
    numbers: OnceCell<Vec<u32>>,
}

impl Regions<'_> {
    /// The regions within `radius` of a point.
    fn around(&self, at: Point, radius: f64) -> HashSet<u32> {
        let (walls, frame) = (&self.floor.walls, self.floor.walls.frame());
        let numbers = self.numbers.get_or_init(|| walls.regions(walls.keep));
        let ring = (0..16).map(|step| {
            at + Rotation2::new(f64::from(step) * std::f64::consts::FRAC_PI_8) * Vector2::x() * radius
        });
        let pixels = ring.chain([at]).filter_map(|point| frame.pixel(point));
        pixels.map(|(x, y)| numbers[y * frame.width + x]).filter(|&number| number > 0).collect()
    }
}

/// Compares the floor without the hindrances to the one with them.
pub struct Blame<'a> {
    bare: Regions<'a>,
    obstructed: Regions<'a>,
    hindrances: &'a [Hindrance],
}

impl<'a> Blame<'a> {
    pub fn new(bare: &'a Floor, obstructed: &'a Floor, hindrances: &'a [Hindrance]) -> Self {
        let regions = |floor| Regions { floor, numbers: OnceCell::new() };
        Self { bare: regions(bare), obstructed: regions(obstructed), hindrances }
    }

    /// Why no robot can stand at a point, if a hindrance is the cause.
    pub fn covered(&self, at: Point) -> Option<String> {
        let floor = self.bare.floor;
        let keep = floor.walls.keep + HALF_DIAGONAL * floor.source.frame.resolution;
        let hindrance = self.hindrances.iter().find(|hindrance| hindrance.gap(at) < keep)?;
        Some(format!("at {} lies under {}", Place::from(at), hindrance.what))
    }

    pub fn check_ends(&self, problem: &Problem) -> Result<()> {
        for (index, robot) in problem.robots.iter().enumerate() {
            let end = robot.end.filter(|end| end.at != robot.start.at);
            if let Some(why) = end.and_then(|end| self.covered(end.at)) {
                // As for a place in a wall: it is the place that is wrong, not the way there.
                return Err(
                    Error::invalid(format!("the end of robot {:?} {why}", robot.name)).blaming_end_of(index)
                );
            }
        }
        Ok(())
    }

    /// Why no robot at any of `starts` can get to a point, if one could without the hindrances.
    fn cut_off(&self, at: Point, starts: impl IntoIterator<Item = Point>) -> Option<String> {
        let keep = self.bare.floor.walls.keep;
        let first = self.hindrances.first()?;
        let there = self.bare.around(at, keep);
        let starts: Vec<Point> =
            starts.into_iter().filter(|&start| !self.bare.around(start, keep).is_disjoint(&there)).collect();
        let there = self.obstructed.around(at, keep);
        if starts.is_empty()
            || starts.iter().all(|&start| !self.obstructed.around(start, keep).is_disjoint(&there))
        {
            return None;
        }
        let divides = |hindrance: &&Hindrance| {
            let points =
                hindrance.shapes().flat_map(|(line, radius)| line.iter().map(move |&point| (point, radius)));
            let beside: HashSet<u32> = points
                .flat_map(|(point, radius)| self.obstructed.around(point, radius + 1.5 * keep))
                .collect();
            beside.len() > 1 && !beside.is_disjoint(&there)
        };
        let hindrance = self.hindrances.iter().find(divides).unwrap_or(first);
        Some(format!("at {} is unreachable, because it is cut off by {}", Place::from(at), hindrance.what))
    }

    /// The error for a robot's end, in words that name the hindrance if one is the cause.
    pub fn explain_end(&self, robot: &Robot, error: Error) -> Error {
        let Some(end) = robot.end else { return error };
        let covered = if end.at == robot.start.at { self.covered(end.at) } else { None };
        let cut_off =
            || self.cut_off(end.at, [robot.start.at]).filter(|_| error.kind() == ErrorKind::Unsolvable);
        match covered.or_else(cut_off) {
            Some(why) => Error::unsolvable(format!("the end of robot {:?} {why}", robot.name)),
            None => error,
        }
    }

    /// Names the hindrance wherever the planner, which took it for a wall, has left out a goal because of one.
    pub fn explain(&self, problem: &Problem, unserved: &mut [Unserved]) {
        if self.hindrances.is_empty() {
            return;
        }
        for left in unserved {
            let Some(goal) = problem.goals.iter().find(|goal| goal.name == left.goal) else { continue };
            let servers = problem
                .robots
                .iter()
                .filter(|robot| goal.robots.is_empty() || goal.robots.contains(&robot.name));
            if let Some(why) = self.cut_off(goal.place.at, servers.map(|robot| robot.start.at)) {
                left.reason = format!("goal {:?} {why}", goal.name);
            }
        }
    }
}
