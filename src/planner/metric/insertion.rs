//! Puts a few new goals into the routes of a fleet under way, and leaves all else as it is.

use super::request::{Request, RouteLists};
use super::units::ROADMAP_DETOUR;
use crate::map::{Flood, Measure, Sense, Vertex};
use crate::model::geometry::distance;
use crate::model::{Objective, Waypoint};
use crate::planner::routing::EarlierRoute;

/// With more new goals, all are assigned afresh.
const MOST_NEW_GOALS: usize = 4;
/// Metres for a millimetre along the roadmap, once the way is pulled straight.
const STRAIGHTENED: f64 = 0.001 / ROADMAP_DETOUR;

/// What is left of a robot's route.
struct Route {
    goals: Vec<usize>,
    /// How many of them stay first.
    committed: usize,
    /// In metres: to each goal, and on to the last place of its path.
    legs: Vec<f64>,
    /// In metres of driving, with the dwells.
    total: f64,
}

/// A place for a new goal in a robot's route. All lengths are in metres of driving.
struct Choice {
    robot: usize,
    place: usize,
    /// To the goal and on from it. They replace one leg.
    legs: [f64; 2],
    added: f64,
    /// The longest route with it; zero unless the makespan is the objective.
    makespan: f64,
}

/// `None` unless every robot can keep its path, and only a few goals that follow no other are new.
pub fn routes(request: &Request) -> Option<RouteLists> {
    let (task, speed) = (&request.admitted.task, request.body().max_speed);
    let dwell = |goal: usize| request.goal(goal).dwell * speed;
    let (mut routes, mut is_new) = (Vec::new(), vec![true; task.goals.len()]);
    for ((robot, kept), earlier) in (0..).zip(request.carryover).zip(request.earlier_routes()) {
        let EarlierRoute { goals, committed } = earlier;
        let onward = kept.onward.as_ref().filter(|_| goals.len() == kept.route.len())?;
        for &goal in &goals {
            if task.goals[goal].robots.binary_search(&robot).is_err() {
                return None;
            }
            is_new[goal] = false;
        }
        let marks: Vec<usize> =
            [0].into_iter().chain(onward.visits.iter().copied()).chain([onward.path.len() - 1]).collect();
        let legs: Vec<f64> = marks.windows(2).map(|pair| length(&onward.path[pair[0]..=pair[1]])).collect();
        let total = legs.iter().sum::<f64>() + goals.iter().map(|&goal| dwell(goal)).sum::<f64>();
        routes.push(Route { goals, committed, legs, total });
    }
    let new: Vec<usize> = (0..task.goals.len()).filter(|&goal| is_new[goal]).collect();
    if routes.is_empty()
        || new.len() > MOST_NEW_GOALS
        || new.iter().any(|&goal| task.goals[goal].after.is_some())
    {
        return None;
    }
    let graph = request.network().graph(Sense::From, Measure::Time);
    let mut flood = Flood::new(&graph);
    for goal in new {
        flood.by_length(&graph, task.goals[goal].vertex, |_, _| true);
        insert(request, &mut routes, goal, dwell(goal), |vertex| {
            f64::from(flood.distance(vertex)) * STRAIGHTENED
        })?;
    }
    Some(routes.into_iter().map(|route| route.goals).collect())
}

fn length(path: &[Waypoint]) -> f64 {
    path.windows(2).map(|pair| distance(pair[0].at(), pair[1].at())).sum()
}

/// At the cheapest place. `away` gives the metres from the goal to a vertex.
fn insert(
    request: &Request,
    routes: &mut [Route],
    goal: usize,
    dwell: f64,
    away: impl Fn(Vertex) -> f64,
) -> Option<()> {
    let task = &request.admitted.task;
    let longest = routes.iter().map(|route| route.total).fold(0.0, f64::max);
    let mut choices = Vec::new();
    for robot in task.goals[goal].robots.iter().map(|&robot| robot as usize) {
        let route = &routes[robot];
        let vertex = |index: usize| route.goals.get(index).map(|&goal| task.goals[goal].vertex);
        for place in route.committed..=route.goals.len() {
            let before = place.checked_sub(1).and_then(vertex).unwrap_or(task.starts[robot]);
            let legs = [away(before), vertex(place).or(task.ends[robot]).map_or(0.0, &away)];
            let added = legs[0] + dwell + legs[1] - route.legs[place];
            let makespan = if request.options.objective == Objective::Makespan {
                longest.max(route.total + added)
            } else {
                0.0
            };
            choices.push(Choice { robot, place, legs, added, makespan });
        }
    }
    let Choice { robot, place, legs, added, .. } = choices
        .into_iter()
        .min_by(|a, b| a.makespan.total_cmp(&b.makespan).then(a.added.total_cmp(&b.added)))?;
    let route = &mut routes[robot];
    route.goals.insert(place, goal);
    route.legs.splice(place..=place, legs);
    route.total += added;
    Some(())
}
