//! Distances round the walls that are never too long, for any disc of the robot's radius (after Goldberg and
//! Harrelson): two places are at least as far apart as their distances from a landmark differ.
//!
//! The floor is cut into cells, and a cell is open if a robot's centre could be anywhere in it. The shortest way
//! through open cells bends only at their corners, and steps in 16 directions between the corners of open cells follow
//! any straight line of it at no more than [`STRETCH`] times its length.

use super::Walls;
use crate::model::{Budget, Frame, Point};
use rayon::prelude::*;

const STRETCH: f64 = 1.0275;
/// In radii: a cell's side. A wall, with a radius to each side, must cover two cells to count.
const CELL: f64 = 0.7;
/// The corners that the floods from all landmarks may go over, and the most landmarks. A very large floor gets none.
const WORK: usize = 800_000;
const MOST_LANDMARKS: usize = 12;
/// Distances are whole numbers, and a cell's side is this long.
const SIDE: u32 = 100;
/// Steps with their lengths, rounded down.
const STEPS: [(isize, isize, u32); 4] = [(1, 0, 100), (1, 1, 141), (2, 1, 223), (1, 2, 223)];
const UNREACHED: u32 = u32::MAX;
/// Closed corners round the map, so that no step leaves it.
const RIM: usize = 2;

pub struct Landmarks {
    frame: Frame,
    /// A cell's side, in pixels.
    side: usize,
    columns: usize,
    /// For each landmark, the distance of each corner.
    distances: Vec<Vec<u32>>,
}

/// A place's distance from each landmark.
pub struct Bearings(Vec<u32>);

impl Landmarks {
    /// `None` if the time ran out.
    pub fn new(walls: &Walls, radius: f64, budget: &Budget) -> Option<Self> {
        let frame = walls.frame();
        let side = ((CELL * radius / frame.resolution) as usize).max(1);
        let (columns, rows) =
            (frame.width.div_ceil(side) + 1 + 2 * RIM, frame.height.div_ceil(side) + 1 + 2 * RIM);
        let mut landmarks = Self { frame, side, columns, distances: Vec::new() };
        if columns * rows > 4 * WORK {
            return Some(landmarks);
        }
        // Any point of a pixel is within half a diagonal of its centre, and merged pixels have moved the walls too.
        let least = ((2.0 * radius - walls.touch) / frame.resolution - 0.72).max(0.0).powi(2) as i16;
        let mut is_open = vec![false; columns * rows];
        for y in 0..frame.height {
            for (x, cell) in walls.squared_row(y).chunks(side).enumerate() {
                if cell.iter().any(|&squared| squared >= least.max(1)) {
                    let corner = (y / side + RIM) * columns + x + RIM;
                    for corner in [corner, corner + 1, corner + columns, corner + columns + 1] {
                        is_open[corner] = true;
                    }
                }
            }
        }
        let open: Vec<usize> = (0..is_open.len()).filter(|&corner| is_open[corner]).collect();
        let sources = landmarks.spread(&open, (WORK / open.len().max(1)).min(MOST_LANDMARKS));
        let flood = |source| (!budget.is_spent()).then(|| landmarks.flood(&is_open, source));
        landmarks.distances = sources.into_par_iter().map(flood).collect::<Option<_>>()?;
        Some(landmarks)
    }

    /// Each as far from those before it as can be, on open floor and not in a pocket.
    fn spread(&self, open: &[usize], count: usize) -> Vec<usize> {
        let place = |corner: usize| ((corner % self.columns) as f64, (corner / self.columns) as f64);
        let apart = |a: usize, b: usize| {
            let ((ax, ay), (bx, by)) = (place(a), place(b));
            (ax - bx).hypot(ay - by)
        };
        let samples: Vec<usize> = open.iter().copied().step_by(open.len() / 300 + 1).collect();
        let mut chosen: Vec<usize> = samples.first().copied().into_iter().take(count).collect();
        while chosen.len() < count.min(samples.len()) {
            let nearest = |sample: usize| {
                chosen.iter().map(|&other| apart(sample, other)).fold(f64::INFINITY, f64::min)
            };
            chosen.extend(samples.iter().copied().max_by(|&a, &b| nearest(a).total_cmp(&nearest(b))));
        }
        chosen
    }

    /// Dial's algorithm. No step is shorter than a bucket is wide, so the order within one does not matter.
    fn flood(&self, is_open: &[bool], source: usize) -> Vec<u32> {
        let offset = |x: isize, y: isize| y * self.columns as isize + x;
        let turned = |(x, y, length): (isize, isize, u32)| {
            [(x, y), (-y, x), (-x, -y), (y, -x)].map(|(x, y)| (x, y, length))
        };
        // A long step passes between two corners, one of which is open. For a short one, both are its own ends.
        let steps: Vec<(isize, [isize; 2], u32)> = (STEPS.into_iter().flat_map(turned))
            .map(|(x, y, length)| {
                (offset(x, y), [offset(x / 2, y / 2), offset(x - x / 2, y - y / 2)], length)
            })
            .collect();
        let mut distances: Vec<u32> =
            is_open.iter().map(|&is_open| if is_open { UNREACHED } else { 0 }).collect();
        distances[source] = 0;
        let (mut buckets, mut batch) = ([vec![source], Vec::new(), Vec::new(), Vec::new()], Vec::new());
        let level_of = |distance: u32| (distance / SIDE) as usize;
        for level in 0.. {
            if buckets.iter().all(Vec::is_empty) {
                break;
            }
            std::mem::swap(&mut batch, &mut buckets[level % 4]);
            for corner in batch.drain(..) {
                let here = distances[corner];
                for &(step, between, length) in steps.iter().filter(|_| level_of(here) == level) {
                    let (next, through) = (corner.wrapping_add_signed(step), here + length);
                    if through < distances[next]
                        && between.iter().any(|&by| is_open[corner.wrapping_add_signed(by)])
                    {
                        if level_of(through) != level_of(distances[next]) {
                            buckets[level_of(through) % 4].push(next);
                        }
                        distances[next] = through;
                    }
                }
            }
        }
        for (distance, _) in distances.iter_mut().zip(is_open).filter(|(_, is_open)| !**is_open) {
            *distance = UNREACHED;
        }
        distances
    }

    pub fn bearings(&self, at: Point) -> Bearings {
        let at = self.frame.to_pixels(at);
        let [x, y] = [at.x, at.y].map(|pixel| ((pixel + 0.5) / self.side as f64).round() as usize + RIM);
        Bearings(
            self.distances
                .iter()
                .map(|distances| distances.get(y * self.columns + x).copied().unwrap_or(UNREACHED))
                .collect(),
        )
    }

    /// In metres. No robot that keeps its radius from the walls gets from one place to the other by a shorter way.
    pub fn least_distance(&self, from: &Bearings, to: &Bearings) -> f64 {
        let both = from.0.iter().zip(&to.0).filter(|&(&a, &b)| a != UNREACHED && b != UNREACHED);
        let sides = f64::from(both.map(|(&a, &b)| a.abs_diff(b)).max().unwrap_or(0)) / f64::from(SIDE);
        // Each place is up to half a diagonal from its corner.
        (sides / STRETCH - std::f64::consts::SQRT_2) * self.side as f64 * self.frame.resolution
    }
}
