//! A plan as one self-contained page that animates it.

use super::picture::{CHARGER, COLOURS, Canvas, PARKING, ZoneLook};
use super::plan_file::{Number, to_json};
use crate::model::geometry::wrap;
use crate::model::{Goal, Objective, Plan, Problem, RobotPlan, Waypoint, Worded, Zone};
use serde::Serialize;
use std::collections::HashMap;

/// The style that the animation shares with the console.
pub const FLOOR_STYLE: &str = include_str!("viewer/floor.css");
/// More names would hide the floor.
const MOST_PLACES: usize = 60;

#[derive(Serialize)]
struct Scene<'a> {
    image: String,
    width: usize,
    height: usize,
    /// Canvas units in a metre; `None` on a cell map.
    metre: Option<f64>,
    flowtime: Number,
    makespan: Number,
    leadtime: Option<Number>,
    objective: &'a str,
    bound: Number,
    jobs: usize,
    robots: Vec<Actor<'a>>,
    unserved: Vec<[f64; 2]>,
    zones: Vec<Area>,
    chargers: Vec<[f64; 2]>,
    parking: Vec<[f64; 2]>,
    places: Vec<(&'a str, [f64; 2])>,
}

#[derive(Serialize)]
struct Area {
    colour: &'static str,
    caption: String,
    corners: Vec<[f64; 2]>,
    middle: [f64; 2],
    arrow: Vec<[[f64; 2]; 2]>,
}

#[derive(Serialize)]
struct Actor<'a> {
    name: &'a str,
    radius: f64,
    /// Its first level, the canvas units that empty it and the seconds that fill it; and its spells on a charger.
    battery: Option<[f64; 3]>,
    charges: Vec<[Number; 2]>,
    /// Time, x, y and angle, for one key frame after another.
    frames: Vec<Number>,
    goals: Vec<Service<'a>>,
}

#[derive(Serialize)]
struct Service<'a> {
    name: &'a str,
    at: [f64; 2],
    from: Number,
    to: Number,
    #[serde(skip_serializing_if = "Option::is_none")]
    stop: Option<Stop>,
}

/// Of a job.
#[derive(Serialize)]
struct Stop {
    release: Number,
    load: Number,
    last: bool,
}

/// The script that the animation shares with the console.
pub fn floor_script() -> String {
    include_str!("viewer/floor.js").replace("/*PALETTE*/", &to_json(&(COLOURS, CHARGER, PARKING)))
}

pub fn page(problem: &Problem, plan: &Plan, objective: Objective) -> String {
    let canvas = Canvas::new(problem);
    let goals: HashMap<&str, &Goal> = problem.goals.iter().map(|goal| (goal.name.as_str(), goal)).collect();

    let scene = Scene {
        image: canvas.image_url(),
        width: canvas.width,
        height: canvas.height,
        zones: problem.premises.zones.iter().map(|zone| area(&canvas, zone)).collect(),
        chargers: problem.premises.chargers.iter().map(|charger| canvas.place(charger.place.at)).collect(),
        parking: problem.premises.parking.iter().map(|place| canvas.place(place.at)).collect(),
        places: problem
            .places
            .iter()
            .take(MOST_PLACES)
            .map(|(name, place)| (name.as_str(), canvas.place(place.at)))
            .collect(),
        metre: plan.metric.then_some(canvas.scale),
        flowtime: Number(plan.flowtime),
        makespan: Number(plan.makespan),
        leadtime: plan.leadtime.map(Number),
        jobs: problem.jobs().count(),
        objective: objective.word(),
        bound: Number(plan.lower_bound),
        robots: plan.robots.iter().map(|robot| actor(problem, &canvas, &goals, robot)).collect(),
        unserved: plan
            .unserved
            .iter()
            .filter_map(|goal| goals.get(goal.goal.as_str()))
            .map(|goal| canvas.place(goal.place.at))
            .collect(),
    };
    // With no `<` in it, nothing in a name can end the script element that holds the data.
    let data = to_json(&scene).replace('<', "\\u003c");
    let page = include_str!("viewer/page.html")
        .replace("/*STYLE*/", &[FLOOR_STYLE, include_str!("viewer/style.css")].concat());
    page.replace("/*SCRIPT*/", &(floor_script() + include_str!("viewer/player.js")))
        .replace("/*SCENE*/", &data)
}

fn area(canvas: &Canvas, zone: &Zone) -> Area {
    let ZoneLook { colour, caption, middle, arrow } = ZoneLook::of(zone);
    let corners = zone.polygon.corners().iter().map(|&at| canvas.place(at)).collect();
    Area {
        colour,
        caption,
        corners,
        middle: canvas.place(middle),
        arrow: arrow.iter().map(|ends| ends.map(|at| canvas.place(at))).collect(),
    }
}

fn actor<'a>(
    problem: &Problem,
    canvas: &Canvas,
    goals: &HashMap<&str, &Goal>,
    robot: &'a RobotPlan,
) -> Actor<'a> {
    let rates = |a: &Waypoint, b: &Waypoint| {
        [b.x - a.x, b.y - a.y, wrap(b.yaw - a.yaw)].map(|change| (change / (b.t - a.t) * 1000.0).round())
    };
    let is_key = |index: usize| match robot.path.get(index.wrapping_sub(1)..=index + 1) {
        Some([before, point, after]) => rates(before, point) != rates(point, after),
        _ => true,
    };
    let frames = robot.path.iter().enumerate().filter(|&(index, _)| is_key(index)).flat_map(|(_, point)| {
        let [x, y] = canvas.place(point.at());
        [point.t, x, y, canvas.angle(point.yaw)].map(|value| Number((value * 1000.0).round() / 1000.0))
    });
    let services = robot.goals.iter().filter_map(|visit| {
        let goal = goals.get(visit.goal.as_str())?;
        Some(Service {
            name: &visit.goal,
            at: canvas.place(goal.place.at),
            from: Number(visit.t),
            to: Number(visit.t + goal.dwell),
            stop: goal.job().map(|_| goal.terms()).map(|terms| Stop {
                release: Number(terms.release),
                load: Number(terms.load),
                last: terms.weight > 0.0,
            }),
        })
    });
    let battery =
        problem.robots.iter().find(|given| given.name == robot.name).and_then(|given| given.battery);
    Actor {
        name: &robot.name,
        radius: canvas.radius_of(problem, &robot.name),
        battery: battery.map(|battery| [battery.level, battery.range * canvas.scale, battery.charge_time]),
        charges: robot.charges.iter().map(|spell| [spell.t, spell.until].map(Number)).collect(),
        frames: frames.collect(),
        goals: services.collect(),
    }
}
