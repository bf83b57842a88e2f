//! The `.map` and `.scen` files of the Moving AI benchmark.

use super::files::{self, MEBIBYTE};
use crate::model::{Body, CellMap, Error, Map, Place, Problem, Result, Robot, limits};
use std::path::Path;
use std::sync::Arc;

const FILE_BYTES: u64 = 16 * MEBIBYTE;

pub fn load_map(path: &Path) -> Result<CellMap> {
    files::read_text(path, FILE_BYTES, parse_map)
}

impl Problem {
    /// Reads a Moving AI map and the first `robots` rows of its scenario, or all of them, as robots with ends.
    ///
    /// # Errors
    /// If a file cannot be read or is not valid, or the scenario has too few rows.
    pub fn load_scenario(
        map: impl AsRef<Path>,
        scenario: impl AsRef<Path>,
        robots: Option<usize>,
    ) -> Result<Self> {
        let map = load_map(map.as_ref())?;
        let robots =
            files::read_text(scenario.as_ref(), FILE_BYTES, |text| parse_scenario(text, &map, robots))?;
        Ok(Self::new(Map::Cells(Arc::new(map)), Body::default(), robots, Vec::new()))
    }
}

/// The lines that say something, with their numbers. `#` is a wall too, so a comment needs a blank in it.
fn lines(text: &str) -> impl Iterator<Item = (usize, &str)> {
    let is_comment =
        |line: &str| line.starts_with('#') && line.contains(|symbol| !CellMap::is_symbol(symbol));
    (1..).zip(text.lines().map(str::trim)).filter(move |(_, line)| !line.is_empty() && !is_comment(line))
}

pub(super) fn parse_map(text: &str) -> Result<CellMap> {
    let mut lines = lines(text);
    let (mut width, mut height) = (None, None);
    for (number, line) in lines.by_ref() {
        let line = line.split('#').next().unwrap_or(line).to_lowercase();
        match line.split_whitespace().collect::<Vec<_>>()[..] {
            ["map"] => break,
            ["type", _] => {}
            ["width", value] if width.is_none() => width = value.parse::<usize>().ok(),
            ["height", value] if height.is_none() => height = value.parse::<usize>().ok(),
            _ => {
                return Err(Error::invalid(format!(
                    "line {number} is no header line; begin with `type octile`, `height H`, `width W` and `map`"
                )));
            }
        }
    }
    let (width, height) = width
        .zip(height)
        .ok_or_else(|| Error::invalid("the header lacks `width` or `height`; give each a whole number"))?;
    limits::check_cells(width, height)?;
    let map = CellMap::from_rows(&lines.map(|(_, row)| row).collect::<Vec<_>>())?;
    if (map.width, map.height) != (width, height) {
        return Err(Error::invalid(format!(
            "the header says {width} x {height} cells, but {} x {} follow; correct one of them",
            map.width, map.height
        )));
    }
    Ok(map)
}

pub(super) fn parse_scenario(text: &str, map: &CellMap, count: Option<usize>) -> Result<Vec<Robot>> {
    let rows =
        lines(text).filter(|(_, line)| !line.starts_with('#') && !line.to_lowercase().starts_with("version"));
    let robot = |(index, (number, line)): (usize, (usize, &str))| {
        // From the right, because the map's name may hold blanks.
        let fields = line.split(" #").next().unwrap_or(line).split_whitespace().rev().skip(1).take(6);
        let fields: Option<Vec<u32>> = fields.map(|field| field.trim_matches('"').parse().ok()).collect();
        let Some(&[end_y, end_x, y, x, height, width]) = fields.as_deref() else {
            return Err(Error::invalid(format!(
                "line {number} is no scenario row; give bucket, map, width, height, start x, start y, goal x, goal y and length"
            )));
        };
        if (width as usize, height as usize) != (map.width, map.height) {
            return Err(Error::invalid(format!(
                "line {number} is for a map of {width} x {height} cells, not {} x {}; give the scenario's own map",
                map.width, map.height
            )));
        }
        Ok(Robot {
            name: format!("r{index}"),
            start: Place::new(x.into(), y.into()),
            end: Some(Place::new(end_x.into(), end_y.into())),
            ..Robot::default()
        })
    };
    let robots = rows.take(count.unwrap_or(usize::MAX)).enumerate().map(robot).collect::<Result<Vec<_>>>()?;
    match count {
        Some(count) if count > robots.len() => Err(Error::invalid(format!(
            "it has {} rows, but {count} robots were asked for; ask for fewer",
            robots.len()
        ))),
        _ => Ok(robots),
    }
}
