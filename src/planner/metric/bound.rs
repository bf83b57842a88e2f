//! A lower bound in seconds, for every plan that drives forwards and stops where this one does: from the distances
//! round the walls, the first turns, and the time for which a station is taken.

use super::request::Request;
use super::travel;
use super::units::Units;
use crate::assign::{self, Costs, Sites};
use crate::map::{Floor, Vertex};
use crate::model::geometry::{angle_between, distance, heading};
use crate::model::{Body, Budget, Effort, Objective, Place, Point};
use crate::planner::routing::Routing;
use crate::planner::timed;
use rustc_hash::FxHashMap;
use std::f64::consts::FRAC_PI_2;

const BOUND_WORK: usize = 1_000_000;
const HURRIED_BOUND_WORK: usize = 50_000;
/// In radians: how far a robot's course may be from its yaw, as the verifier allows.
const SLIP: f64 = 0.35;

/// `floor` is for the smallest robots, and has the real walls without any padding. Zero if the time runs out.
pub fn lower_bound(request: &Request, floor: &Floor, budget: &Budget) -> f64 {
    if request.is_assigned() {
        return 0.0;
    }
    let (problem, task, objective) = (request.problem, &request.admitted.task, request.options.objective);
    let most = |value: fn(Body) -> f64| problem.bodies().map(value).fold(0.0, f64::max);
    let body = &Body {
        max_speed: most(|body| body.max_speed),
        max_turn_rate: most(|body| body.max_turn_rate),
        ..floor.body
    };
    let is_hurried = request.options.effort == Effort::Fast || request.is_under_way();
    let least = least_metres(request, body, floor, is_hurried, budget);
    // In seconds: to a goal from the nearest start.
    let soonest = |goal: usize| {
        let starts = task.goals[goal].robots.iter().map(|&robot| task.goals.len() + robot as usize);
        starts.map(|start| least(goal, start)).fold(f64::INFINITY, f64::min) / body.max_speed
    };
    let travel = |from: Option<usize>, to: usize| match from {
        Some(from) => least(from, to) / body.max_speed,
        None => soonest(to),
    };
    let jobs = if timed::is_timed(problem, objective) {
        timed::lower_bound(problem, request.admitted, objective, travel)
    } else {
        0.0
    };
    if objective == Objective::Leadtime {
        return jobs;
    }

    let units = Units::new(floor);
    let measure = |sites: &Sites, _| {
        let cost = |a, b| (least(a, b) * units.a_metre()) as u32;
        Costs::from_fn(sites.goals.len(), sites.starts.len(), cost, budget)
    };
    let dwells = travel::dwells(request, units, body.max_speed / request.body().max_speed);
    let routing = Routing::new(task, &dwells, &[], objective, measure);
    let Some(routing) = routing.filter(|_| !budget.is_spent()) else { return 0.0 };
    let work = if is_hurried { HURRIED_BOUND_WORK } else { BOUND_WORK };
    let routes = budget.stage("bound", || assign::lower_bound(&routing.instance, None, work, budget)) as f64;
    (routes / units.a_metre() / body.max_speed).max(busiest_station(request, soonest)).max(jobs)
}

/// The least way between two places, in metres at full speed. They are numbered as in [`Sites::vertices`]: the goals,
/// the starts, the ends. In a hurry, the walls are left out.
fn least_metres(
    request: &Request,
    body: &Body,
    floor: &Floor,
    is_hurried: bool,
    budget: &Budget,
) -> impl Fn(usize, usize) -> f64 {
    let landmarks = if is_hurried { None } else { floor.landmarks(budget) };
    let spot = |vertex: Vertex| Place::from(request.layout().roadmap.at(vertex));
    let goals = request.admitted.task.goals.iter().map(|errand| Some(spot(errand.vertex)));
    // A robot with a lead-in starts before its vertex. Only a start has a yaw.
    let starts = request.problem.robots.iter().map(|robot| Some(robot.start));
    let ends = request.access.sites.ends.iter().map(|end| end.map(Place::from));
    let places: Vec<Option<Place>> = goals.chain(starts).chain(ends).collect();
    let bearings: Vec<_> = places.iter().map(|place| Some(landmarks?.bearings(place.as_ref()?.at))).collect();
    move |a, b| {
        let (Some(one), Some(other)) = (places[a], places[b]) else { return 0.0 };
        let turn = first_turn(body, one, other.at) + first_turn(body, other, one.at);
        let around = match (landmarks, &bearings[a], &bearings[b]) {
            (Some(landmarks), Some(from), Some(to)) => landmarks.least_distance(from, to),
            _ => 0.0,
        };
        around.max(distance(one.at, other.at) + turn)
    }
}

/// In metres: what a robot falls behind one that faces a point already, at best. It gains nothing while it faces away,
/// and then by the cosine of the angle that is left.
fn first_turn(body: &Body, from: Place, to: Point) -> f64 {
    let angle = from
        .yaw
        .filter(|_| from.at != to)
        .map_or(0.0, |yaw| (angle_between(yaw, heading(from.at, to)) - SLIP).max(0.0));
    let (arc, turning) = (angle.min(FRAC_PI_2), body.max_speed / body.max_turn_rate);
    // A near point is reached before the turn is complete.
    let gained = arc.sin() * turning;
    if distance(from.at, to) < gained { (angle - arc) * turning } else { angle * turning - gained }
}

/// The goals at one place are served one after the other, from when the first robot can be there.
fn busiest_station(request: &Request, soonest: impl Fn(usize) -> f64) -> f64 {
    let mut stations: FxHashMap<Vertex, Vec<usize>> = FxHashMap::default();
    for (goal, errand) in request.admitted.task.goals.iter().enumerate() {
        stations.entry(errand.vertex).or_default().push(goal);
    }
    let dwell = |&goal: &usize| request.goal(goal).dwell;
    let free_at = |goals: &Vec<usize>| {
        goals.iter().map(|&goal| soonest(goal)).fold(f64::INFINITY, f64::min)
            + goals.iter().map(dwell).sum::<f64>()
    };
    stations.values().filter(|goals| goals.len() > 1).map(free_at).fold(0.0, f64::max)
}
