//! Travel times on a floor, as the whole numbers that the assignment works with.

use super::request::Request;
use super::units::{ROADMAP_DETOUR, Units};
use crate::assign::{Costs, Sites};
use crate::map::{Measure, Network, Sense, Vertex};
use crate::mapf::Task;
use crate::model::geometry::{angle_between, distance, heading};
use crate::model::{Budget, Point};
use crate::planner::routing::{EarlierRoute, Routing};

/// In radians: the turn that a robot makes at a typical stop.
const TYPICAL_TURN: f64 = 1.3;
/// How many of its nearest places each goal is checked against for a straight way.
const SIGHTINGS: usize = 24;

/// Of the task's goals, in units. A second counts as much as driving for `factor` seconds at the request's speed.
pub fn dwells(request: &Request, units: Units, factor: f64) -> Vec<i64> {
    let a_second = request.body().max_speed * units.a_metre() * factor;
    (0..request.admitted.goals.len()).map(|goal| (request.goal(goal).dwell * a_second) as i64).collect()
}

/// `kept` is empty, or has an entry a robot. `None` if the time ran out.
pub fn routing(request: &Request, task: &Task, kept: &[EarlierRoute], budget: &Budget) -> Option<Routing> {
    let dwells = dwells(request, Units::new(request.floor()), ROADMAP_DETOUR);
    let measure = |sites: &Sites, far_pairs_matter: bool| {
        costs(request, 0, Sense::From, sites, far_pairs_matter, budget)
    };
    Routing::new(task, &dwells, kept, request.options.objective.of_finishes(), measure)
}

/// For the fastest robot of a size: along the roadmap, and straight across wherever two near places are in sight of
/// each other. `None` if the time ran out.
pub fn costs(
    request: &Request,
    size: usize,
    sense: Sense,
    sites: &Sites,
    far_pairs_matter: bool,
    budget: &Budget,
) -> Option<Costs> {
    let (units, network) = (Units::new(request.floor()), request.rails[size].network);
    let mut costs = Costs::measure(
        &network.graph(sense, Measure::Time),
        sites,
        units.millimetres(),
        far_pairs_matter,
        budget,
    )?;
    add_sightings(network, sites, units, &mut costs);
    if budget.is_spent() {
        return None;
    }
    add_turns(request, network, sites, units, &mut costs);
    Some(costs)
}

fn add_sightings(network: &Network, sites: &Sites, units: Units, costs: &mut Costs) {
    let walls = network.walls();
    let with_room = |vertex: Vertex| {
        let at = network.at(vertex);
        (at, walls.room(at))
    };
    let places: Vec<Option<(Point, f64)>> =
        sites.vertices().into_iter().map(|vertex| vertex.map(with_room)).collect();
    costs.revise_nearest(SIGHTINGS, |goal, node| {
        let (from, to) = (places[goal]?, places[node]?);
        let is_plain = network.is_unzoned(&[from.0, to.0, from.0]);
        (is_plain && walls.can_drive(from, to))
            .then(|| (distance(from.0, to.0) * units.a_metre() * ROADMAP_DETOUR) as u32)
    });
}

/// Every leg begins with a turn. From rest it is known; any other is taken to be typical.
fn add_turns(request: &Request, network: &Network, sites: &Sites, units: Units, costs: &mut Costs) {
    let body = &network.body;
    let turning =
        |turn: f64| (turn / body.max_turn_rate * body.max_speed * units.a_metre() * ROADMAP_DETOUR) as u16;
    let at_rest = |robot: usize| {
        sites.starts[robot] == request.admitted.task.starts[robot]
            && request.carryover.get(robot).is_none_or(|kept| kept.lead_in.is_empty())
    };
    costs.add_to_legs(|goal, from| {
        let Some(robot) = from.checked_sub(sites.goals.len()) else { return turning(TYPICAL_TURN) };
        let (start, there) = (request.problem.robots[robot].start, network.at(sites.goals[goal]));
        let yaw = start.yaw.filter(|_| at_rest(robot));
        turning(yaw.map_or(TYPICAL_TURN, |yaw| angle_between(heading(start.at, there), yaw)))
    });
}
