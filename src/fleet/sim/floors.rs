//! Small random sites: two rooms with a door or two between them, some pillars, a few robots and their goals.
//! Some have robots of several builds, batteries, parking and zones.

use crate::model::geometry::distance;
use crate::model::{
    Battery, Body, Build, Charger, FloorMap, Frame, Goal, Map, Place, Point, Polygon, Pose, Premises,
    Problem, Result, Rng, Robot, Vehicle, Zone,
};
use rand::RngExt;
use std::sync::Arc;

const WIDTH: f64 = 9.0;
const HEIGHT: f64 = 6.0;
const RESOLUTION: f64 = 0.1;

/// Every goal can be served at the body's margins.
pub fn small_problem(body: Body, is_furnished: bool, rng: &mut Rng) -> Result<Problem> {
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

    let goals = draw_goals(spots, &robots, rng);
    let mut problem = Problem::new(Map::Floor(Arc::new(map)), body, robots, goals);
    if is_furnished {
        let corners =
            [[room, room], [WIDTH - room, HEIGHT - room], [room, HEIGHT - room], [WIDTH - room, room]];
        furnish(&mut problem, &corners.map(|[x, y]| Place::new(x, y)), rng);
        let zones = zones(wall, &doors, half_door, rng)?;
        let has_room = |zone: &Zone| {
            zone.check_room("starts", problem.robots.iter().map(|robot| robot.start.at)).is_ok()
        };
        let zones = zones.into_iter().filter(has_room).collect();
        problem.premises = Arc::new(Premises { zones, ..Premises::clone(&problem.premises) });
    }
    Ok(problem)
}

fn draw_goals(spots: Vec<Place>, robots: &[Robot], rng: &mut Rng) -> Vec<Goal> {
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
    spots.into_iter().enumerate().map(goal).collect()
}

/// No robot is larger than the floor was drawn for. The first two `corners` may get chargers, and the others parking.
fn furnish(problem: &mut Problem, corners: &[Place; 4], rng: &mut Rng) {
    let ends: Vec<Place> = problem.robots.iter().filter_map(|robot| robot.end).collect();
    let is_free = |place: &&Place| ends.iter().all(|end| distance(end.at, place.at) > 2.0);
    let charger = |(number, &place): (usize, &Place)| Charger {
        name: format!("c{number}"),
        place,
        dock: None,
        is_out_of_order: false,
    };
    let chargers: Vec<Charger> =
        corners[..2].iter().filter(is_free).enumerate().map(charger).take(rng.random_range(0..=2)).collect();
    let (is_mixed, usual) = (rng.random_bool(0.6), problem.body);
    for robot in &mut problem.robots {
        if is_mixed && rng.random_bool(0.6) {
            let radius = Some(usual.radius * if rng.random_bool(0.5) { 0.6 } else { 0.8 });
            robot.build = Build {
                radius,
                max_speed: Some(rng.random_range(0.3..0.7)),
                max_turn_rate: Some(rng.random_range(0.8..2.0)),
            };
        }
        if !chargers.is_empty() && rng.random_bool(0.8) {
            robot.battery = Some(Battery {
                level: rng.random_range(0.3..1.0),
                range: 100.0,
                charge_time: 40.0,
                reserve: 0.2,
            });
        }
    }
    let parking = corners[2..].iter().filter(is_free).copied().take(rng.random_range(0..=2)).collect();
    problem.premises = Arc::new(Premises { chargers, parking, ..Premises::default() });
}

/// In the doors of the wall. Two of those may each be for one way.
fn zones(wall: f64, doors: &[f64], half_door: f64, rng: &mut Rng) -> Result<Vec<Zone>> {
    let is_one_way = doors.len() == 2 && rng.random_bool(0.4);
    let zone = |(number, &door): (usize, &f64)| {
        let corners = [[-1.0, -1.0], [1.0, -1.0], [1.0, 1.0], [-1.0, 1.0]]
            .map(|[x, y]| Point::new(wall + 0.5 * x, door + (half_door + 0.3) * y));
        Ok(Zone {
            max_speed: rng.random_bool(0.4).then_some(0.2),
            heading: is_one_way.then_some(number as f64 * std::f64::consts::PI),
            max_robots: rng.random_bool(0.4).then_some(1),
            door: rng.random_bool(0.5).then_some(3.0),
            ..Zone::new(format!("z{number}"), Polygon::new(corners.into())?)
        })
    };
    doors.iter().enumerate().map(zone).collect()
}

/// Has the first robot speak VDA 5050, and most of the others, each on a map of its own.
pub fn make_vehicles(mut problem: Problem, rng: &mut Rng) -> Problem {
    for (index, robot) in problem.robots.iter_mut().enumerate() {
        let vehicle = Vehicle {
            origin: Pose::new(
                rng.random_range(-9.0..9.0),
                rng.random_range(-9.0..9.0),
                rng.random_range(-3.2..3.2),
            ),
            takes_updates: rng.random_bool(0.8),
            ..Vehicle::new("sim".into(), robot.name.clone(), "2.0.0".into())
        };
        if index == 0 || rng.random_bool(0.7) {
            // With its deviation, it is no larger than the floor was drawn for.
            robot.build.radius = Some(robot.build.on(problem.body).radius - vehicle.deviation);
            robot.vehicle = Some(Arc::new(vehicle));
        }
    }
    problem
}
