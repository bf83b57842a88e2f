//! A problem with a fleet of another size.

use crate::map::{Flood, Floor, Graph, Layout, Role, UNREACHED, Vertex};
use crate::model::{Body, Budget, Error, Map, Place, Point, Problem, Result, Robot, rng};
use rand::seq::SliceRandom;
use std::collections::HashSet;

/// The first robots of the problem, and as many more as it takes. Those are like its last, and start off every stop,
/// on open floor as long as there is any. A larger fleet holds every smaller one.
pub fn with_fleet_of(problem: &Problem, size: usize, budget: &Budget) -> Result<Problem> {
    let mut robots: Vec<Robot> = problem.robots.iter().take(size).cloned().collect();
    if size > robots.len() {
        let names: HashSet<&String> = problem.robots.iter().map(|robot| &robot.name).collect();
        let last = robots[robots.len() - 1].clone();
        let spare_names = (1..).map(|number| format!("extra{number}")).filter(|name| !names.contains(name));
        let places = free_places(problem, size - robots.len(), budget)?;
        robots.extend(spare_names.zip(places).map(|(name, at)| Robot {
            name,
            start: Place { at, yaw: Some(0.0) },
            end: None,
            ..last.clone()
        }));
    }
    if robots.len() < size {
        let count = in_words(robots.len());
        return Err(Error::invalid(format!("the map has room for only {count}; ask for fewer")));
    }
    let left_out = problem.robots.iter().enumerate().skip(size).rev();
    for (index, Robot { name, .. }) in left_out {
        if let Some(goal) = problem.goals.iter().find(|goal| goal.robots.contains(name)) {
            let (goal, least) = (&goal.name, index + 1);
            return Err(Error::invalid(format!(
                "goal {goal:?} names robot {name:?}, so a fleet needs the first {least}; ask for no fewer"
            )));
        }
    }
    let sized = Problem { robots, ..problem.clone() };
    sized.validate().map_err(|error| error.within(format!("with its first {}", in_words(size))))?;
    Ok(sized)
}

fn in_words(robots: usize) -> String {
    if robots == 1 { "1 robot".into() } else { format!("{robots} robots") }
}

fn free_places(problem: &Problem, count: usize, budget: &Budget) -> Result<Vec<Point>> {
    let starts = problem.robots.iter().map(|robot| robot.start.at);
    let others = problem
        .robots
        .iter()
        .filter_map(|robot| robot.end)
        .chain(problem.goals.iter().map(|goal| goal.place))
        .chain(problem.premises.berths().map(|(_, place)| place));
    let needed: Vec<Point> = starts.chain(others.map(|place| place.at)).collect();
    match &problem.map {
        Map::Cells(map) => {
            let (graph, vertices) = Graph::from_cells(map);
            let taken = needed
                .iter()
                .filter_map(|&at| Some(vertices[map.index(at)?]))
                .filter(|&vertex| (vertex as usize) < graph.len());
            let chosen = spread(&graph, taken.collect(), 0, count);
            Ok(chosen.into_iter().map(|vertex| graph.cell(vertex).map(f64::from).into()).collect())
        }
        Map::Floor(map) => {
            let largest =
                problem.bodies().max_by(|a, b| a.radius.total_cmp(&b.radius)).unwrap_or(problem.body);
            let body = Body { safety_margin: largest.safety_margin.max(Body::DRIVING_MARGIN), ..largest };
            let floor = Floor::new(map.clone(), body, budget)?;
            let sites: Vec<(Point, Role)> =
                needed.into_iter().filter(|&at| floor.can_start_at(at)).map(|at| (at, Role::Goal)).collect();
            let layout =
                Layout::new(&floor, &sites, budget).ok_or_else(|| Error::timeout("placing more robots"))?;
            Ok(spread(&layout.graph, layout.sites.clone(), 1, count)
                .into_iter()
                .map(|vertex| layout.roadmap.at(vertex))
                .collect())
        }
    }
}

/// Vertices that can be reached from the first of those `taken`, over `spacing` steps from all of those and each other.
fn spread(graph: &Graph, mut taken: Vec<Vertex>, spacing: u32, count: usize) -> Vec<Vertex> {
    let mut flood = Flood::new(graph);
    flood.by_length_from_all(graph, &taken[..taken.len().min(1)]);
    let mut open = flood.reached().to_vec();
    open.shuffle(&mut rng(0, 0));
    open.sort_by_key(|&vertex| graph.can_be_passed(vertex));
    let given = taken.len();
    while taken.len() < given + count {
        flood.by_steps_from_all(graph, &taken, |_, steps| steps < spacing);
        let Some(vertex) =
            std::iter::from_fn(|| open.pop()).find(|&vertex| flood.distance(vertex) == UNREACHED)
        else {
            break;
        };
        taken.push(vertex);
    }
    taken.split_off(given)
}
