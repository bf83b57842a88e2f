//! Small random sites: two rooms with a door or two between them, some pillars, a few robots and their goals.

use crate::model::geometry::distance;
use crate::model::{Body, FloorMap, Frame, Goal, Map, Place, Point, Pose, Problem, Result, Rng, Robot};
use rand::RngExt;
use std::sync::Arc;

const WIDTH: f64 = 9.0;
const HEIGHT: f64 = 6.0;
const RESOLUTION: f64 = 0.1;

/// Every goal can be served at the body's margins.
pub fn small_problem(body: Body, rng: &mut Rng) -> Result<Problem> {
    let frame = Frame::new(
        (WIDTH / RESOLUTION) as usize,
        (HEIGHT / RESOLUTION) as usize,
        RESOLUTION,
        Pose::default(),
    )?;
    let half_door = 0.5 * body.separation() + rng.random_range(0.15..0.4);
    let wall = rng.random_range(3.8..5.2);
    let doors = if rng.random_bool(0.5) { vec![rng.random_range(1.2..4.8)] } else { vec![1.3, 4.7] };
    let mut map = FloorMap::from_fn(frame, |x, y| {
        let at = frame.to_world(x as f64, y as f64);
        (at.x - wall).abs() < RESOLUTION && doors.iter().all(|door| (at.y - door).abs() > half_door)
    });
    let pillar = Point::new(wall + rng.random_range(2.0..2.2), rng.random_range(2.0..4.0));
    if rng.random_bool(0.5) {
        map.block_near(pillar, pillar, 0.15);
    }
    let room = 0.5 * body.separation() + 0.2;
    let mut places = |count: usize, apart: f64| {
        let mut places: Vec<Place> = Vec::new();
        while places.len() < count {
            let at = Point::new(rng.random_range(room..WIDTH - room), rng.random_range(room..HEIGHT - room));
            let is_clear = (at.x - wall).abs() > room + 0.1 && distance(at, pillar) > room + 0.2;
            if is_clear && places.iter().all(|other| distance(other.at, at) > apart) {
                places.push(Place { at, yaw: Some(rng.random_range(-3.1..3.1)) });
            }
        }
        places
    };
    let (starts, ends, spots) = (places(4, body.separation() + 0.3), places(2, 2.5), places(4, 0.0));
    let robot = |index: usize| Robot {
        name: format!("r{index}"),
        start: starts[index],
        // An end beside the wall would shut a door.
        end: ends.get(index).copied().filter(|end| (end.at.x - wall).abs() > 1.8),
        ..Robot::default()
    };
    let robots: Vec<Robot> = (0..rng.random_range(2..=4)).map(robot).collect();
    let goal = |(index, spot): (usize, Place)| {
        let follows = index > 0 && rng.random_bool(0.15);
        let is_pinned = !follows && rng.random_bool(0.7);
        Goal {
            name: format!("g{index}"),
            place: Place { yaw: spot.yaw.filter(|_| rng.random_bool(0.3)), ..spot },
            robots: is_pinned.then(|| robots[index % robots.len()].name.clone()).into_iter().collect(),
            dwell: if rng.random_bool(0.4) { 3.0 } else { 0.0 },
            after: follows.then(|| format!("g{}", index - 1)),
            part: None,
            age: 0.0,
        }
    };
    let goals = spots.into_iter().enumerate().map(goal).collect();
    Ok(Problem::new(Map::Floor(Arc::new(map)), body, robots, goals))
}
