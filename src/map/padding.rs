//! Thickens the walls wherever there is room, so that whatever is planned between them keeps its distance.
//!
//! The pixels that are nearer to a wall than is preferred are given up, nearest first, unless that would cut a
//! way. What is left of a narrow passage is its middle (distance-ordered homotopic thinning, after Pudney).

use super::Walls;
use crate::model::FloorMap;

/// Round a pixel, in order. The even ones share a side with it.
const RING: [(isize, isize); 8] = [(1, 0), (1, 1), (0, 1), (-1, 1), (-1, 0), (-1, -1), (0, -1), (1, -1)];
/// In pixels, to either side of what is left: room for a straight line through a ragged passage.
const PLAY: f64 = 0.5;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Pixel {
    Shut,
    Open,
    /// Open, because a way leads through it. That may change when a neighbour is shut.
    Needed,
}

/// Where a robot's centre may be.
struct Lanes {
    width: usize,
    pixels: Vec<Pixel>,
}

/// The map on which a robot that keeps `walls.keep` from the walls is `preferred` metres from the real ones, or
/// in the middle of a narrower passage. Every passage stays open.
pub fn pad(walls: &Walls, preferred: f64) -> FloorMap {
    let frame = walls.frame();
    let wanted = (preferred / frame.resolution + PLAY).min(walls.reach as f64).powi(2) as i16;
    let mut lanes = Lanes { width: frame.width, pixels: vec![Pixel::Shut; frame.width * frame.height] };
    let mut by_clearance: Vec<Vec<usize>> = vec![Vec::new(); wanted as usize];
    for y in 0..frame.height {
        for (x, &squared) in walls.squared_row(y).iter().enumerate() {
            if squared >= walls.least_passable() {
                lanes.pixels[y * frame.width + x] = Pixel::Open;
                // A narrow dead end leads nowhere, but a goal may lie in it.
                if squared < wanted && !walls.is_between_walls(x as isize, y as isize) {
                    by_clearance[squared as usize].push(y * frame.width + x);
                }
            }
        }
    }
    for &index in by_clearance.iter().flatten() {
        lanes.give_up(index);
    }
    lanes.walls_around(walls)
}

impl Lanes {
    /// No open pixel lies on the map's edge, so each has all its neighbours.
    fn ring(&self, index: usize) -> [usize; 8] {
        RING.map(|(x, y)| index.wrapping_add_signed(y * self.width as isize + x))
    }

    /// Whether shutting a pixel neither cuts a way nor opens a hole: Yokoi's connectivity number is one.
    fn is_spare(&self, index: usize) -> bool {
        let shut = self.ring(index).map(|neighbour| self.pixels[neighbour] == Pixel::Shut);
        let begins_run = |side: &usize| shut[*side] && !(shut[side + 1] && shut[(side + 2) % 8]);
        [0, 2, 4, 6].into_iter().filter(begins_run).count() == 1
    }

    fn give_up(&mut self, first: usize) {
        let (mut next, mut again) = (Some(first), Vec::new());
        while let Some(index) = next {
            if self.pixels[index] != Pixel::Shut {
                if self.is_spare(index) {
                    self.pixels[index] = Pixel::Shut;
                    again.extend(self.ring(index).into_iter().filter(|&at| self.pixels[at] == Pixel::Needed));
                } else {
                    self.pixels[index] = Pixel::Needed;
                }
            }
            next = again.pop();
        }
    }

    /// Blocks all that a robot on these lanes does not need.
    fn walls_around(&self, walls: &Walls) -> FloorMap {
        let is_shut = |index: usize| self.pixels[index] == Pixel::Shut;
        let mut map = FloorMap::from_fn(walls.frame(), |x, y| is_shut(y * self.width + x));
        let radius = f64::from(walls.least_passable()).sqrt() + PLAY - 0.01;
        let rows = -(radius as isize)..=radius as isize;
        let disc: Vec<(isize, isize)> =
            rows.map(|row| (row, (radius * radius - (row * row) as f64).sqrt() as isize)).collect();
        for index in (0..self.pixels.len()).filter(|&index| !is_shut(index)) {
            if [index - 1, index + 1, index - self.width, index + self.width].into_iter().any(is_shut) {
                let (x, y) = ((index % self.width) as isize, (index / self.width) as isize);
                for &(row, half) in &disc {
                    map.free_run(y + row, x - half, x + half);
                }
            }
        }
        map.block_all(&walls.map);
        map
    }
}
