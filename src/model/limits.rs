//! The sizes and ranges beyond which input is refused. `docs/limits.md` lists them.

use super::{Error, Result};
use std::ops::RangeInclusive;

pub const PIXELS: usize = 64_000_000;
pub const CELLS: usize = 4_200_000;
/// Along either side of a map.
pub const SIDE: usize = 60_000;
pub const ROBOTS: usize = 5_000;
pub const GOALS: usize = 20_000;
pub const NAME_BYTES: usize = 200;
/// It leaves room for the number of a stop.
pub const JOB_NAME_BYTES: usize = 190;
/// Of one job.
pub const STOPS: usize = 100;
/// Of all the jobs that are open in a live fleet.
pub const OPEN_STOPS: usize = 10_000;
/// Also for a capacity.
pub const LOAD: RangeInclusive<f64> = 0.0..=1e6;
pub const PRIORITY: RangeInclusive<f64> = 0.001..=1000.0;
/// In seconds or steps.
pub const RELEASE: RangeInclusive<f64> = 0.0..=1e6;
pub const DUE: RangeInclusive<f64> = -1e7..=1e7;
/// In one plan, over all robots.
pub const WAYPOINTS: usize = 10_000_000;
/// Vertices that a floor could hold if all of it were free.
pub const ROADMAP: f64 = 4e6;
pub const COORDINATE: f64 = 1e8;
/// In seconds or steps.
pub const DWELL: RangeInclusive<f64> = 0.0..=86_400.0;
pub const RESOLUTION: RangeInclusive<f64> = 0.001..=10.0;
pub const RADIUS: RangeInclusive<f64> = 0.01..=10.0;
pub const SPEED: RangeInclusive<f64> = 0.001..=100.0;
pub const MARGIN: RangeInclusive<f64> = 0.0..=10.0;
#[cfg(feature = "ros")]
pub const CONTROLLER_TOLERANCE: RangeInclusive<f64> = 0.0..=2.0;
/// Different radii in one fleet. Each has a prepared map of its own.
pub const SIZES: usize = 16;
pub const CHARGERS: usize = 500;
pub const ZONES: usize = 500;
/// That an operator has drawn and closed.
pub const AREAS: usize = 50;
/// Of one zone.
pub const CORNERS: usize = 100;
/// In radians. It keeps out most headings that were meant as degrees.
pub const HEADING: RangeInclusive<f64> = -6.3..=6.3;
/// In seconds.
pub const DOOR: RangeInclusive<f64> = 0.0..=600.0;
/// Of a battery, in metres and seconds.
pub const RANGE: RangeInclusive<f64> = 1.0..=1e7;
pub const CHARGE_TIME: RangeInclusive<f64> = 0.1..=1e6;
pub const RESERVE: RangeInclusive<f64> = 0.0..=0.9;
/// In metres, of a vehicle from a node.
pub const DEVIATION: RangeInclusive<f64> = 0.01..=0.5;
/// Of one action, as JSON.
pub const PARAMETER_BYTES: usize = 1000;
pub const PARAMETER_NESTING: usize = 4;
/// The rows of a table, without empty ones, within which its header or its first goal comes.
pub const TABLE_TOP: usize = 100;
pub const TABLE_COLUMNS: usize = 1000;
/// In a world for Gazebo.
pub const WORLD_BOXES: usize = 100_000;
pub const WORLD_RADIUS: RangeInclusive<f64> = 0.08..=1.0;
pub const WORLD_SPEED: RangeInclusive<f64> = 0.1..=2.0;
pub const REAL_TIME_FACTOR: RangeInclusive<f64> = 0.01..=10.0;
/// Of `serve`.
pub const SPEED_UP: RangeInclusive<f64> = 0.01..=1000.0;

pub fn check_range(name: &str, value: f64, range: RangeInclusive<f64>) -> Result<()> {
    if range.contains(&value) {
        return Ok(());
    }
    Err(Error::invalid(format!("{name} is {value}; give a number from {} to {}", range.start(), range.end())))
}

pub fn check_count(what: &str, count: usize, limit: usize) -> Result<()> {
    if count <= limit {
        return Ok(());
    }
    Err(Error::invalid(format!("{count} {what} are over the limit of {limit}; use fewer")))
}

pub fn check_pixels(width: usize, height: usize) -> Result<()> {
    check_size("pixels", width, height, PIXELS)
}

pub fn check_cells(width: usize, height: usize) -> Result<()> {
    check_size("cells", width, height, CELLS)
}

fn check_size(unit: &str, width: usize, height: usize, limit: usize) -> Result<()> {
    if width == 0 || height == 0 {
        return Err(Error::invalid(format!(
            "the map is empty ({width} x {height} {unit}); give it some floor"
        )));
    }
    if width.max(height) > SIDE || width * height > limit {
        return Err(Error::invalid(format!(
            "the map has {width} x {height} {unit}, over the limit of {limit} in all or {SIDE} a side; \
             crop or coarsen it"
        )));
    }
    Ok(())
}
