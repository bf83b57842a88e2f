//! A map of free and blocked cells.

use super::{Error, Point, Result, limits};

/// `x` is the column and `y` the row from the top.
#[derive(Clone, Debug)]
pub struct CellMap {
    pub width: usize,
    pub height: usize,
    pub free: Vec<bool>,
}

impl CellMap {
    /// Moving AI's free cells, and the `E` of the League of Robot Runners' stations.
    const FREE: &str = ".GSE";
    /// Moving AI's walls, and `#`.
    const WALLS: &str = "@OTW#";

    pub fn is_symbol(symbol: char) -> bool {
        Self::FREE.contains(symbol) || Self::WALLS.contains(symbol)
    }

    pub fn from_rows<S: AsRef<str>>(rows: &[S]) -> Result<Self> {
        let width = rows.first().map_or(0, |row| row.as_ref().trim().chars().count());
        limits::check_cells(width, rows.len())?;
        let mut free = Vec::with_capacity(width * rows.len());
        for (y, row) in rows.iter().enumerate() {
            let row = row.as_ref().trim();
            let length = row.chars().count();
            if length != width {
                return Err(Error::invalid(format!(
                    "grid row {y} has {length} cells but row 0 has {width}; make all rows equally long"
                )));
            }
            for (x, symbol) in row.chars().enumerate() {
                if !Self::is_symbol(symbol) {
                    return Err(Error::invalid(format!(
                        "grid cell ({x}, {y}) is {symbol:?}; write '.' for a free cell and '@' for a wall"
                    )));
                }
                free.push(Self::FREE.contains(symbol));
            }
        }
        Ok(Self { width, height: rows.len(), free })
    }

    /// The row-major index of the cell at `at`, if that is on the map.
    pub fn index(&self, at: Point) -> Option<usize> {
        let inside = (0.0..self.width as f64).contains(&at.x) && (0.0..self.height as f64).contains(&at.y);
        inside.then(|| at.y as usize * self.width + at.x as usize)
    }

    /// The free cell nearest to a point.
    pub fn nearest_free(&self, at: Point) -> Option<Point> {
        super::geometry::nearest_in_rows(
            at,
            self.width,
            self.height,
            |y| &self.free[y * self.width..][..self.width],
            |&free| free,
        )
    }
}
