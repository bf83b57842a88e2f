//! A program's own grid.

use crate::io::problem_file;
use crate::map::{Occupancy, WallRule};
use crate::model::{self, CellMap, Error, Frame, Pose, Result, limits};
use std::path::Path;
use std::sync::Arc;

/// Where robots may be: a metric floor, or a grid of cells. A clone shares the pixels.
#[derive(Clone, Debug)]
pub struct Map(pub(super) model::Map);

impl Map {
    /// A metric map, from the fields of a `nav_msgs/OccupancyGrid`. Rows run bottom up, `resolution` is a pixel's side
    /// in metres, and `origin` is the x, y and yaw of the first pixel's outer corner.
    ///
    /// Only a value of 0 is free. Unknown space (-1) and all shades are walls, so give the bare map, not a costmap.
    ///
    /// ```
    /// // 4 m by 2 m, with a post in the lower left corner.
    /// let mut values = vec![0; 80 * 40];
    /// values[0] = 100;
    /// let map = sa_recbs::Map::from_occupancy(80, 40, 0.05, [0.0, 0.0, 0.0], &values)?;
    /// # Ok::<(), sa_recbs::Error>(())
    /// ```
    ///
    /// # Errors
    /// If there is not one value for each pixel, or a number is beyond its limit.
    pub fn from_occupancy(
        width: usize,
        height: usize,
        resolution: f64,
        origin: [f64; 3],
        values: &[i8],
    ) -> Result<Self> {
        let [x, y, yaw] = origin;
        let frame = Frame::new(width, height, resolution, Pose::new(x, y, yaw))?;
        check_length(width, height, values.len())?;
        let walls = Occupancy::new(frame, values.to_vec())?.walls(WallRule::all_but_free(false), 0.0);
        Ok(Self(model::Map::Floor(Arc::new(walls))))
    }

    /// A map of cells, on which robots step to one of four neighbours. Rows run top down; x is the column and y the
    /// row.
    ///
    /// ```
    /// let map = sa_recbs::Map::from_cells(3, 2, &[true, true, true, false, true, false])?;
    /// # Ok::<(), sa_recbs::Error>(())
    /// ```
    ///
    /// # Errors
    /// If there is not one value for each cell, or the size is beyond its limit.
    pub fn from_cells(width: usize, height: usize, is_free: &[bool]) -> Result<Self> {
        limits::check_cells(width, height)?;
        check_length(width, height, is_free.len())?;
        Ok(Self(model::Map::Cells(Arc::new(CellMap { width, height, free: is_free.to_vec() }))))
    }

    /// Reads the YAML file of a Nav2 map, or a Moving AI `.map`. What was odd about it is added to `warnings`.
    ///
    /// # Errors
    /// If a file cannot be read or is not valid.
    pub fn load(path: impl AsRef<Path>, warnings: &mut Vec<String>) -> Result<Self> {
        problem_file::load_map(path.as_ref(), warnings).map(Self)
    }
}

fn check_length(width: usize, height: usize, length: usize) -> Result<()> {
    if length == width * height {
        return Ok(());
    }
    Err(Error::invalid(format!(
        "the map is {width} x {height}, but has {length} values; give {}",
        width * height
    )))
}
