//! Motion and meetings on a cell map.

use super::require;
use super::track::Track;
use crate::model::{CellMap, Result};

const NOBODY: usize = usize::MAX;

pub fn check(map: &CellMap, tracks: &[Track]) -> Result<()> {
    let paths = tracks.iter().map(|track| check_motion(map, track)).collect::<Result<Vec<_>>>()?;
    check_meetings(map, tracks, &paths)
}

/// Returns the robot's cell at each step.
fn check_motion(map: &CellMap, Track { name, path, .. }: &Track) -> Result<Vec<usize>> {
    let mut cells = Vec::with_capacity(path.len());
    for (step, point) in path.iter().enumerate() {
        require!(point.t == step as f64, "{name} needs one waypoint a step");
        require!(
            point.x == (point.x as i64) as f64 && point.y == (point.y as i64) as f64,
            "{name} stands between cells at step {step}"
        );
        let cell = map.index(point.at()).filter(|&cell| map.free[cell]);
        require!(cell.is_some(), "{name} is in a wall or off the map at step {step}");
        let before = path[step.saturating_sub(1)];
        require!(
            (point.x - before.x).abs() + (point.y - before.y).abs() <= 1.0,
            "{name} jumps at step {step}"
        );
        cells.extend(cell);
    }
    Ok(cells)
}

fn check_meetings(map: &CellMap, tracks: &[Track], paths: &[Vec<usize>]) -> Result<()> {
    let mut occupants = vec![NOBODY; map.free.len()];
    let mut moving: Vec<usize> = (0..paths.len()).collect();
    for step in 0usize.. {
        moving.retain(|&robot| step < paths[robot].len());
        if moving.is_empty() {
            break;
        }
        let before = |robot: usize| paths[robot][step.saturating_sub(1)];
        for &robot in &moving {
            let other = occupants[paths[robot][step]];
            let swaps = other != NOBODY && other != robot && paths[other].get(step) == Some(&before(robot));
            require!(!swaps, "{} and {} swap cells at step {step}", tracks[robot].name, tracks[other].name);
        }
        for &robot in &moving {
            occupants[before(robot)] = NOBODY;
        }
        for &robot in &moving {
            let other = std::mem::replace(&mut occupants[paths[robot][step]], robot);
            require!(
                other == NOBODY,
                "{} and {} are on one cell at step {step}",
                tracks[other].name,
                tracks[robot].name
            );
        }
    }
    Ok(())
}
