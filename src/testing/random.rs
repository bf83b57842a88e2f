//! Random floors, grids and work for the property tests.

use super::{largest_region, on_floor, prepare, robot, with_jobs};
use crate::model::{
    Body, CellMap, FloorMap, Frame, Goal, Job, JobStop, Map, Place, Point, Pose, Problem, Rng, Robot,
};
use nalgebra::Vector2;
use rand::RngExt;
use rand::seq::{IndexedRandom, SliceRandom};
use std::sync::Arc;

/// A building that lies askew: rooms with doors of all widths, diagonal bars, ragged walls and speckle.
pub fn random_floor(rng: &mut Rng) -> FloorMap {
    let resolution = *[0.03, 0.05, 0.05, 0.1].choose(rng).unwrap();
    let origin =
        Pose::new(rng.random_range(-9.0..9.0), rng.random_range(-9.0..9.0), rng.random_range(-3.0..3.0));
    let frame =
        Frame::new((12.0 / resolution) as usize, (9.0 / resolution) as usize, resolution, origin).unwrap();
    let mut map = FloorMap::from_fn(frame, |_, _| false);
    let (centre, skew) =
        (frame.to_world(frame.width as f64 / 2.0, frame.height as f64 / 2.0), rng.random_range(0.0..1.6));
    let pitch = rng.random_range(1.0..3.5);
    let mut wall = |from: Point, to: Point, rng: &mut Rng| {
        let steps = ((to - from).norm() / resolution) as usize + 1;
        let ragged = rng.random_range(0.0..0.06);
        for step in 0..=steps {
            let at = from + (to - from) * (step as f64 / steps as f64);
            map.block_near(at, at, 0.75 * resolution + rng.random_range(0.0..=ragged));
        }
    };
    let corner = |i: i32, j: i32| {
        centre + nalgebra::Rotation2::new(skew) * Vector2::new(f64::from(i), f64::from(j)) * pitch
    };
    for (i, j) in (-8..8).flat_map(|i| (-8..8).map(move |j| (i, j))) {
        for (from, to) in [(corner(i, j), corner(i + 1, j)), (corner(i, j), corner(i, j + 1))] {
            let door = rng.random_range(0.5..1.3f64).min(pitch) / pitch;
            let begins = rng.random_range(0.0..=1.0 - door);
            if rng.random_bool(0.7) {
                wall(from, from + (to - from) * begins, rng);
                wall(from + (to - from) * (begins + door), to, rng);
            }
        }
    }
    for _ in 0..rng.random_range(0..40) {
        let at = frame
            .to_world(rng.random_range(0.0..frame.width as f64), rng.random_range(0.0..frame.height as f64));
        let reach = if rng.random_bool(0.1) { 1.5 } else { 0.01 };
        wall(at, at + Vector2::new(rng.random_range(-reach..reach), rng.random_range(-reach..reach)), rng);
    }
    map
}

/// Goals with all the trimmings, at places drawn from `spots`.
pub fn random_goals(rng: &mut Rng, count: usize, spots: &[Point], robots: &[Robot]) -> Vec<Goal> {
    let goal = |index: usize| Goal {
        name: format!("g{index}"),
        place: Place {
            at: *spots.choose(rng).unwrap(),
            yaw: rng.random_bool(0.3).then(|| rng.random_range(-3.0..3.0)),
        },
        robots: robots
            .choose(rng)
            .map(|robot| robot.name.clone())
            .filter(|_| rng.random_bool(0.4))
            .into_iter()
            .collect(),
        dwell: if rng.random_bool(0.25) { f64::from(rng.random_range(1..3)) } else { 0.0 },
        after: (index > 0 && rng.random_bool(0.15)).then(|| format!("g{}", rng.random_range(0..index))),
        part: None,
        age: 0.0,
    };
    (0..count).map(goal).collect()
}

/// Robots on a random floor, some parked with only `gap` between them, some with ends; and goals that can all be served.
pub fn random_mission(rng: &mut Rng, body: Body, gap: f64) -> Problem {
    let (map, spots) = loop {
        let map = random_floor(rng);
        let spots = largest_region(&prepare(&map, body), 0.5 * body.separation() + 0.1);
        if spots.len() as f64 * map.frame.resolution.powi(2) > 15.0 {
            break (map, spots);
        }
    };
    let mut parking = |count: usize| {
        let mut places: Vec<Point> = Vec::new();
        while places.len() < count {
            let within = if places.is_empty() || rng.random_bool(0.7) {
                f64::INFINITY
            } else {
                2.4 * body.radius + gap
            };
            let free =
                |at: &&Point| places.iter().all(|other| (*at - other).norm() > 2.0 * body.radius + gap);
            let near: Vec<&Point> = spots
                .iter()
                .filter(free)
                .filter(|at| places.last().is_none_or(|last| (*at - last).norm() < within))
                .collect();
            places.extend(near.choose(rng).copied());
        }
        places
    };
    let (starts, ends) = (parking(5), parking(5));
    let robot = |index: usize| Robot {
        name: format!("r{index}"),
        start: Place { at: starts[index], yaw: Some(index as f64) },
        end: (index < 2).then(|| Place { at: ends[index], yaw: (index == 0).then_some(1.0) }),
        ..Robot::default()
    };
    let robots: Vec<Robot> = (0..rng.random_range(2..=5)).map(robot).collect();
    let mut goals = random_goals(rng, 10, &spots, &robots);
    for goal in goals.iter_mut().filter(|goal| goal.after.is_some()) {
        goal.robots.clear();
    }
    Problem { body, ..on_floor(map, robots, goals) }
}

/// A random grid with robots on distinct cells; a share of them have distinct ends.
pub fn random_grid(
    rng: &mut Rng,
    [width, height]: [usize; 2],
    walls: f64,
    robots: usize,
    with_ends: f64,
    goals: usize,
) -> Problem {
    let (free, mut spots) = loop {
        let free: Vec<bool> = (0..width * height).map(|_| !rng.random_bool(walls)).collect();
        let spots: Vec<Point> = (0..free.len())
            .filter(|&cell| free[cell])
            .map(|cell| Point::new((cell % width) as f64, (cell / width) as f64))
            .collect();
        if spots.len() >= robots {
            break (free, spots);
        }
    };
    spots.shuffle(rng);
    let mut robots: Vec<Robot> = spots[..robots]
        .iter()
        .enumerate()
        .map(|(index, at)| robot(&format!("r{index}"), at.x, at.y))
        .collect();
    spots.shuffle(rng);
    for (robot, &at) in robots.iter_mut().zip(&spots) {
        robot.end = rng.random_bool(with_ends).then(|| at.into());
    }
    let goals = random_goals(rng, goals, &spots, &robots);
    Problem::new(Map::Cells(Arc::new(CellMap { width, height, free })), Body::default(), robots, goals)
}

/// The problem with jobs between the places of its goals in place of those, released up to `last_release`.
pub fn random_jobs(mut problem: Problem, count: usize, last_release: u32, rng: &mut Rng) -> Problem {
    let goals = std::mem::take(&mut problem.goals);
    for robot in &mut problem.robots {
        robot.cargo.capacity = rng.random_range(1..=2).into();
    }
    let job = |number: usize| {
        let (count, release) = (rng.random_range(1..=3), f64::from(rng.random_range(0..=last_release)));
        let stop = |goal: &Goal| JobStop { place: goal.place, dwell: goal.dwell, ..JobStop::default() };
        Job {
            name: format!("j{number}"),
            stops: goals.sample(rng, count).map(stop).collect(),
            load: *[0.0, 0.5, 1.0].choose(rng).unwrap(),
            release,
            due: rng.random_bool(0.3).then_some(release + 30.0),
            priority: rng.random_range(1..=3).into(),
            robots: Vec::new(),
        }
    };
    with_jobs(problem, (0..count).map(job).collect())
}
