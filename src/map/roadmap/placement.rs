//! Where the spaced vertices go. Earlier kinds take the room first: the middle of passages that are one robot
//! wide, then a lane along every wall, then a hexagonal lattice, then whatever gaps are left.
//!
//! The lanes let two robots pass wherever they fit side by side, and follow a building at any angle.

use super::Roadmap;
use crate::map::Walls;
use crate::map::clearance::{HALF_DIAGONAL, Window};
use crate::model::{Budget, Point};

type Pixel = (isize, isize);

/// Pixels between two looks at the clock.
const BATCH: usize = 1 << 16;

pub fn place(roadmap: &mut Roadmap, walls: &Walls, window: &Window, budget: &Budget) -> Option<()> {
    let frame = walls.frame();
    let separation = roadmap.separation / frame.resolution;
    let spacing = roadmap.separation * 1.001;
    let mut offer = |x: f64, y: f64| {
        let at: Point = frame.to_world(x, y);
        if !roadmap.within(at, spacing).any(|(_, other)| roadmap.places[other as usize].spaced) {
            roadmap.add(at, true);
        }
    };
    let in_time = || (!budget.is_spent()).then_some(());

    let (middles, lanes) = near_walls(walls, window, separation);
    for pixels in middles.chunks(BATCH).chain(lanes.chunks(BATCH)) {
        for &(x, y) in pixels {
            offer(x as f64, y as f64);
        }
        in_time()?;
    }

    // An edge of the lattice passes the next vertex at the height of a row.
    let rise = separation * 1.01;
    let run = rise * 2.0 / 3f64.sqrt();
    let roomy = f64::from(walls.least_passable()).sqrt() + HALF_DIAGONAL;
    for row in (window.ys.start as f64 / rise).ceil() as usize..(window.ys.end as f64 / rise).ceil() as usize
    {
        for column in (window.xs.start as f64 / run) as usize..(window.xs.end as f64 / run).ceil() as usize {
            let (x, y) = ((column as f64 + 0.5 * (row % 2) as f64) * run, row as f64 * rise);
            let pixel = (x.round() as usize, y.round() as usize);
            if window.contains(pixel) && walls.pixel_clearance(pixel.0 as isize, pixel.1 as isize) >= roomy {
                offer(x, y);
            }
        }
        in_time()?;
    }

    // Away from the walls the lattice leaves no gap.
    let (stride, open) = ((separation / 5.0) as usize + 1, (walls.reach * walls.reach) as i16);
    for y in window.ys.clone().step_by(stride) {
        let row = walls.squared_row(y);
        let gaps =
            window.xs.clone().step_by(stride).filter(|&x| (walls.least_passable()..open).contains(&row[x]));
        for x in gaps {
            offer(x as f64, y as f64);
        }
        in_time()?;
    }
    Some(())
}

/// The pixels along the middle of single-file passages, tightest first; and those at the edge of the floor.
fn near_walls(walls: &Walls, window: &Window, separation: f64) -> (Vec<Pixel>, Vec<Pixel>) {
    let nearest = f64::from(walls.least_passable()).sqrt();
    let single_file = (nearest.ceil() + 0.5 * separation.ceil()).powi(2) as i16;
    let (mut middles, mut lanes) = (Vec::new(), Vec::new());
    for y in window.ys.clone() {
        let row = walls.squared_row(y);
        for x in window.xs.clone().filter(|&x| (walls.least_passable()..single_file).contains(&row[x])) {
            let (x, y) = (x as isize, y as isize);
            if walls.is_between_walls(x, y) {
                middles.push((x, y));
            }
            if [(1, 0), (0, 1), (-1, 0), (0, -1)].iter().any(|(dx, dy)| !walls.is_passable(x + dx, y + dy)) {
                lanes.push((x, y));
            }
        }
    }
    middles.sort_by_key(|&(x, y)| walls.squared_at(x, y));
    (middles, lanes)
}
