//! A map's walls as things: the boxes to build them from, and the map that a laser would make of them.

use super::Occupancy;
use crate::model::{FloorMap, Frame, Point, Pose, Result};
use std::ops::RangeInclusive;

/// A box runs on through this many pixels that no robot can touch, to take in the faces beyond them.
const LONGEST_HIDDEN_RUN: isize = 8;

/// Pixels of a map. It may reach one pixel beyond the edge, where the map ends in a wall.
#[derive(Clone, Debug, PartialEq)]
pub struct Block {
    pub columns: RangeInclusive<isize>,
    pub rows: RangeInclusive<isize>,
}

#[derive(Clone, Copy)]
enum Grain {
    AlongRows,
    AlongColumns,
}

/// Whether a pixel is blocked and has a free one beside it, or across a corner.
fn is_face(walls: &FloorMap, x: isize, y: isize) -> bool {
    walls.is_blocked(x, y) && (y - 1..=y + 1).any(|y| (x - 1..=x + 1).any(|x| !walls.is_blocked(x, y)))
}

/// Few blocks that hold every face of the walls, and no free pixel. They may overlap, and leave a thick wall hollow.
pub fn blocks(walls: &FloorMap) -> impl Iterator<Item = Block> {
    let mut cover = Cover { walls, is_open: Vec::new() };
    cover.is_open = cover.whole().pixels().map(|(x, y)| is_face(walls, x, y)).collect();
    cover.whole().pixels().filter_map(move |(x, y)| cover.take_block_at(x, y))
}

impl Block {
    fn pixels(self) -> impl Iterator<Item = (isize, isize)> {
        self.rows.flat_map(move |y| self.columns.clone().map(move |x| (x, y)))
    }
}

impl Grain {
    fn block(self, along: RangeInclusive<isize>, across: RangeInclusive<isize>) -> Block {
        match self {
            Self::AlongRows => Block { columns: along, rows: across },
            Self::AlongColumns => Block { columns: across, rows: along },
        }
    }

    /// Turns a column and a row into the places along and across the grain, and those back.
    fn turn(self, x: isize, y: isize) -> (isize, isize) {
        match self {
            Self::AlongRows => (x, y),
            Self::AlongColumns => (y, x),
        }
    }
}

struct Cover<'a> {
    walls: &'a FloorMap,
    /// For each pixel of [`Self::whole`]: whether it is a face that no block holds yet.
    is_open: Vec<bool>,
}

impl Cover<'_> {
    fn whole(&self) -> Block {
        Block { columns: -1..=self.walls.frame.width as isize, rows: -1..=self.walls.frame.height as isize }
    }

    fn index(&self, (x, y): (isize, isize)) -> Option<usize> {
        let Block { columns, rows } = self.whole();
        (columns.contains(&x) && rows.contains(&y)).then(|| ((y + 1) * (columns.end() + 2) + x + 1) as usize)
    }

    fn is_open(&self, pixel: (isize, isize)) -> bool {
        self.index(pixel).is_some_and(|index| self.is_open[index])
    }

    fn gain(&self, block: &Block) -> usize {
        block.clone().pixels().filter(|&pixel| self.is_open(pixel)).count()
    }

    fn take_block_at(&mut self, x: isize, y: isize) -> Option<Block> {
        if !self.is_open((x, y)) {
            return None;
        }
        let choices = [Grain::AlongRows, Grain::AlongColumns].map(|grain| self.grow(grain, x, y));
        let block = choices.into_iter().max_by_key(|block| self.gain(block))?;
        for pixel in block.clone().pixels() {
            let index = self.index(pixel)?;
            self.is_open[index] = false;
        }
        Some(block)
    }

    /// The run of wall through a pixel, thickened for as long as that takes in open faces.
    fn grow(&self, grain: Grain, x: isize, y: isize) -> Block {
        let (along, across) = grain.turn(x, y);
        let run_end = |step: isize| {
            let (mut end, mut next) = (along, along + step);
            while (next - end).abs() <= LONGEST_HIDDEN_RUN {
                let (x, y) = grain.turn(next, across);
                if !self.walls.is_blocked(x, y) {
                    break;
                }
                if self.is_open((x, y)) {
                    end = next;
                }
                next += step;
            }
            end
        };
        let run = run_end(-1)..=run_end(1);
        let is_worth_adding = |across: &isize| {
            let layer = grain.block(run.clone(), *across..=*across);
            self.gain(&layer) > 0 && layer.pixels().all(|(x, y)| self.walls.is_blocked(x, y))
        };
        let side = |step: isize| (1..).map(|n| across + n * step).take_while(is_worth_adding).last();
        grain.block(run.clone(), side(-1).unwrap_or(across)..=side(1).unwrap_or(across))
    }
}

/// The map as SLAM would save it: the walls' faces are occupied, and what lies behind them is unknown.
/// It is a pixel larger all round, and has no yaw, which AMCL would ignore.
pub fn scanned(walls: &FloorMap) -> Result<Occupancy> {
    let Frame { width, height, resolution, origin } = walls.frame;
    let [low, high] = walls.frame.bounds([-1.5, -1.5], [width as f64 + 0.5, height as f64 + 0.5]);
    let size = (high - low).map(|side| (side / resolution - 1e-3).ceil());
    let frame = Frame::new(size.x as usize, size.y as usize, resolution, Pose { at: low, yaw: 0.0 })?;

    // A turned wall of one pixel can pass between two centres, so each pixel is tried towards its corners too.
    let reach = if origin.rotation.angle() == 0.0 { 0.0 } else { 0.25 * resolution };
    let is_blocked =
        |at: Point| walls.frame.pixel(at).is_none_or(|(x, y)| walls.is_blocked(x as isize, y as isize));
    let upright = FloorMap::from_fn(frame, |x, y| {
        let at = frame.to_world(x as f64, y as f64);
        [(-reach, -reach), (reach, -reach), (-reach, reach), (reach, reach)]
            .into_iter()
            .any(|(dx, dy)| is_blocked(Point::new(at.x + dx, at.y + dy)))
    });
    let all = Block { columns: 0..=frame.width as isize - 1, rows: 0..=frame.height as isize - 1 };
    let values = all.pixels().map(|(x, y)| match upright.is_blocked(x, y) {
        false => 0,
        true if is_face(&upright, x, y) => 100,
        true => -1,
    });
    Occupancy::new(frame, values.collect())
}
