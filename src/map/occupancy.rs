//! From an occupancy grid's values to walls.

use super::clearance::{self, MOST_REACH, Window};
use crate::model::{Error, FloorMap, Frame, Result};

/// Values as in `nav_msgs/OccupancyGrid`: 0 is free, 100 occupied and -1 unknown.
#[derive(Clone, Debug, PartialEq)]
pub struct Occupancy {
    pub frame: Frame,
    pub values: Vec<i8>,
}

/// Which values are walls.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct WallRule {
    pub unknown_is_free: bool,
    /// From this value up, a pixel is kept clear of the robot's whole body.
    pub lethal: i8,
    /// From this value up, it is kept clear of the robot's centre: a costmap has added the radius already.
    pub inscribed: i8,
}

impl WallRule {
    /// For a map, as opposed to a costmap: a shade between free and occupied is not known to be safe.
    pub fn all_but_free(unknown_is_free: bool) -> Self {
        Self { unknown_is_free, lethal: 1, inscribed: 1 }
    }
}

impl Occupancy {
    pub fn new(frame: Frame, values: Vec<i8>) -> Result<Self> {
        if values.len() != frame.width * frame.height {
            return Err(Error::invalid(format!(
                "the grid is {} x {} but holds {} values; publish one for each pixel",
                frame.width,
                frame.height,
                values.len()
            )));
        }
        Ok(Self { frame, values })
    }

    /// Replaces the values of a rectangle, given by its lower left corner and its size. Returns whether any differ.
    #[cfg(feature = "ros")]
    pub fn patch(
        &mut self,
        (x, y): (usize, usize),
        (width, height): (usize, usize),
        values: &[i8],
    ) -> Result<bool> {
        if x + width > self.frame.width || y + height > self.frame.height || values.len() != width * height {
            return Err(Error::invalid(format!(
                "an update of {width} x {height} at ({x}, {y}) with {} values does not fit it",
                values.len()
            )));
        }
        let mut has_changed = false;
        for (row, new) in (y..).zip(values.chunks(width.max(1))) {
            let old = &mut self.values[row * self.frame.width + x..][..width];
            has_changed |= old != new;
            old.copy_from_slice(new);
        }
        Ok(has_changed)
    }

    fn value(&self, x: usize, y: usize) -> i8 {
        self.values[y * self.frame.width + x]
    }

    pub fn walls(&self, rule: WallRule, robot_radius: f64) -> FloorMap {
        let is_wall = |value: i8| value >= rule.lethal || (value < 0 && !rule.unknown_is_free);
        let mut walls = FloorMap::from_fn(self.frame, |x, y| is_wall(self.value(x, y)));
        if !self.values.iter().any(|value| (rule.inscribed..rule.lethal).contains(value)) {
            return walls;
        }
        // The planner adds the radius, so take it off first: what lies deeper in the inflated area is a wall.
        let depth = ((robot_radius / self.frame.resolution).ceil() as usize + 1).min(MOST_REACH);
        let outside = FloorMap::from_fn(self.frame, |x, y| self.value(x, y) < rule.inscribed);
        let mut squared = vec![0; self.values.len()];
        clearance::measure(&outside, depth, &Window::whole(&outside), &mut squared);
        for (index, _) in
            squared.iter().enumerate().filter(|&(_, &squared)| squared as usize >= depth * depth)
        {
            walls.block(index % self.frame.width, index / self.frame.width);
        }
        walls
    }

    /// Blocks every pixel of `map` that this keep-out mask covers with `lethal` or more. The frames may differ.
    pub fn keep_out(&self, lethal: i8, map: &mut FloorMap) {
        let frame = map.frame;
        if frame.resolution < 2.0 * self.frame.resolution {
            for (x, y) in (0..frame.height).flat_map(|y| (0..frame.width).map(move |x| (x, y))) {
                let on_mask = self.frame.pixel(frame.to_world(x as f64, y as f64));
                if on_mask.is_some_and(|(x, y)| self.value(x, y) >= lethal) {
                    map.block(x, y);
                }
            }
        }
        // A thin line of the mask can run between the map's pixel centres.
        for (index, _) in self.values.iter().enumerate().filter(|&(_, &value)| value >= lethal) {
            let centre =
                self.frame.to_world((index % self.frame.width) as f64, (index / self.frame.width) as f64);
            if let Some((x, y)) = frame.pixel(centre) {
                map.block(x, y);
            }
        }
    }
}
