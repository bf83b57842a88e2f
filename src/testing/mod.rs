//! What the unit tests share: drawn and random problems, and the way to the reference data.

use crate::map::Floor;
use crate::model::{
    Body, Budget, FloorMap, Frame, Goal, Job, JobStop, Map, Place, Point, Pose, Problem, Robot,
};
use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

pub mod oracle;
mod random;

pub use random::{random_floor, random_grid, random_jobs, random_mission};

/// So long that no test depends on the machine's speed.
pub fn ample() -> Budget {
    Budget::of(Duration::from_secs(600))
}

/// The seeds of a property test. `SA_RECBS_CASES=100` runs a hundred times as many.
pub fn seeds(count: u64) -> std::ops::Range<u64> {
    0..count * std::env::var("SA_RECBS_CASES").map_or(1, |factor| factor.parse().unwrap())
}

/// The files with an extension in a folder of the reference data, or in its subfolders. The data is not part
/// of the repository: without it, there are none.
pub fn reference(folder: &str, extension: &str) -> Vec<PathBuf> {
    let root = PathBuf::from(env!("CARGO_MANIFEST_DIR")).join("../shared");
    let list = |path: PathBuf| {
        std::fs::read_dir(&path)
            .map_or(vec![path], |entries| entries.map(|entry| entry.unwrap().path()).collect())
    };
    let mut files: Vec<PathBuf> = list(root.join(folder))
        .into_iter()
        .flat_map(list)
        .filter(|path| path.extension().is_some_and(|found| found == extension))
        .collect();
    assert!(!files.is_empty() || !root.exists(), "no {extension} files in {folder}");
    files.sort();
    files
}

pub fn robot(name: &str, x: f64, y: f64) -> Robot {
    Robot { name: name.into(), start: Place { yaw: Some(0.0), ..Place::new(x, y) }, ..Robot::default() }
}

pub fn trip(name: &str, [x, y]: [f64; 2], [end_x, end_y]: [f64; 2]) -> Robot {
    Robot { end: Some(Place::new(end_x, end_y)), ..robot(name, x, y) }
}

pub fn goal(name: &str, x: f64, y: f64, robots: &[&str]) -> Goal {
    Goal {
        name: name.into(),
        place: Place::new(x, y),
        robots: robots.iter().map(|&robot| robot.into()).collect(),
        ..Goal::default()
    }
}

pub fn job(name: &str, stops: &[[f64; 2]]) -> Job {
    let stops = stops.iter().map(|&[x, y]| JobStop { place: Place::new(x, y), ..JobStop::default() });
    Job { name: name.into(), stops: stops.collect(), ..Job::default() }
}

pub fn with_jobs(mut problem: Problem, jobs: Vec<Job>) -> Problem {
    for job in jobs {
        problem.goals.extend(Arc::new(job).goals());
    }
    problem
}

/// A floor at 5 cm a pixel with walls given as left, bottom, right and top.
pub fn room(width: f64, height: f64, walls: &[[f64; 4]]) -> FloorMap {
    let frame =
        Frame::new((width / 0.05).round() as usize, (height / 0.05).round() as usize, 0.05, Pose::default())
            .unwrap();
    FloorMap::from_fn(frame, |x, y| {
        let at = frame.to_world(x as f64, y as f64);
        walls
            .iter()
            .any(|&[left, bottom, right, top]| (left..right).contains(&at.x) && (bottom..top).contains(&at.y))
    })
}

pub fn on_floor(map: FloorMap, robots: Vec<Robot>, goals: Vec<Goal>) -> Problem {
    Problem::new(Map::Floor(Arc::new(map)), Body::default(), robots, goals)
}

/// A wall across the hall with two doorways: of 0.8 m at y = 2, and of 1.6 m at y = 6.5.
pub const TWO_DOORS: [[f64; 4]; 3] = [[5.9, 0.0, 6.1, 1.6], [5.9, 2.4, 6.1, 5.7], [5.9, 7.3, 6.1, 8.0]];
/// Polygons over those two.
pub const LOWER: &str = "polygon: [[5.4, 1.2], [6.6, 1.2], [6.6, 2.8], [5.4, 2.8]]";
pub const UPPER: &str = "polygon: [[5.4, 5.3], [6.6, 5.3], [6.6, 7.7], [5.4, 7.7]]";

/// A problem file without its map, on a floor of 12 x 8 m.
pub fn in_hall(walls: &[[f64; 4]], text: &str) -> Problem {
    let problem = Problem::from_yaml(&format!("map: maps/warehouse.yaml\n{text}"), "examples").unwrap();
    Problem { map: Map::Floor(Arc::new(room(12.0, 8.0, walls))), ..problem }
}

pub fn prepare(map: &FloorMap, body: Body) -> Arc<Floor> {
    Arc::new(Floor::new(Arc::new(map.clone()), body, &ample()).unwrap())
}

/// The pixel centres of the largest region in which a disc of `radius` can travel.
pub fn largest_region(floor: &Floor, radius: f64) -> Vec<Point> {
    let (regions, frame) = (floor.walls.regions(radius), floor.walls.frame());
    let mut sizes = std::collections::BTreeMap::new();
    for region in regions.iter().filter(|&&region| region > 0) {
        *sizes.entry(region).or_insert(0) += 1;
    }
    let largest = sizes.into_iter().max_by_key(|&(_, size)| size).map(|(region, _)| *region);
    (0..regions.len())
        .filter(|&index| Some(regions[index]) == largest)
        .map(|index| frame.to_world((index % frame.width) as f64, (index / frame.width) as f64))
        .collect()
}
