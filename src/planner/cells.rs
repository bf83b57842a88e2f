//! The pipeline on a cell map.

use super::admission::{Placed, admit};
use super::routing::Routing;
use super::solvers;
use crate::assign::{Costs, Sites};
use crate::map::{Graph, NO_VERTEX, Vertex};
use crate::model::{
    Budget, CellMap, Error, GoalRule, Options, Place, Plan, Problem, Result, RobotPlan, Visit, Waypoint,
};
use std::collections::HashMap;

pub fn plan(
    problem: &Problem,
    map: &CellMap,
    rules: &[GoalRule],
    options: &Options,
    budget: &Budget,
) -> Result<Plan> {
    let (graph, vertices) = Graph::from_cells(map);
    let admitted = admit(problem, rules, place(problem, map, &graph, &vertices)?, options.allow_partial)?;
    let task = &admitted.task;
    let dwells: Vec<i64> = task.goals.iter().map(|errand| i64::from(errand.dwell)).collect();
    let measure =
        |sites: &Sites, far_pairs_matter: bool| Costs::measure(&graph, sites, 1, far_pairs_matter, budget);
    let routing = budget.stage("distances", || Routing::new(task, &dwells, &[], options.objective, measure));
    let routing = routing.ok_or_else(|| Error::timeout("measuring distances"))?;
    let solution = solvers::solve(problem, &graph, task, &routing, options, budget)?;

    let robots = problem.robots.iter().enumerate().map(|(robot, given)| {
        let path = &solution.found.paths[robot];
        let visits = solution.routes[robot].iter().zip(solution.itineraries[robot].service_ends(path));
        let visit = |(&goal, end): (&usize, u32)| Visit {
            goal: problem.goals[admitted.goals[goal]].name.clone(),
            t: f64::from(end - task.goals[goal].dwell),
        };
        let waypoint = |(step, &vertex): (u32, &Vertex)| {
            Waypoint::new(step.into(), graph.cell(vertex).map(f64::from).into(), 0.0)
        };
        RobotPlan {
            name: given.name.clone(),
            goals: visits.map(visit).collect(),
            path: (0..).zip(path).map(waypoint).collect(),
            finish: (path.len() - 1) as f64,
            yields: Vec::new(),
        }
    });
    Ok(Plan {
        lower_bound: solution.bound as f64,
        unserved: admitted.unserved,
        ..Plan::new(robots.collect(), false)
    })
}

fn place<'a>(problem: &Problem, map: &CellMap, graph: &'a Graph, vertices: &[Vertex]) -> Result<Placed<'a>> {
    let locate = |what: String, place: Place| {
        let cause = match map.index(place.at).map(|cell| vertices[cell]) {
            _ if place.at.iter().any(|value| value.fract() != 0.0) => "is between cells".to_string(),
            Some(NO_VERTEX) => "lies in a wall".to_string(),
            Some(vertex) => return Ok(vertex),
            None => format!("is off the map of {} x {} cells", map.width, map.height),
        };
        let remedy = map.nearest_free(place.at).map_or("the map has no free cell".into(), |at| {
            format!("the nearest free cell is {}", Place::from(at))
        });
        Err(Error::invalid(format!("{what} at {place} {cause}; {remedy}")))
    };
    let (mut starts, mut ends, mut taken) = (Vec::new(), Vec::new(), HashMap::new());
    for robot in &problem.robots {
        let start = locate(format!("the start of robot {:?}", robot.name), robot.start)?;
        if let Some(other) = taken.insert(start, &robot.name) {
            return Err(Error::invalid(format!(
                "robots {other:?} and {:?} both start at {}; give each a cell of its own",
                robot.name, robot.start
            )));
        }
        starts.push(start);
        ends.push(
            robot.end.map(|end| locate(format!("the end of robot {:?}", robot.name), end)).transpose()?,
        );
    }
    let goals = problem
        .goals
        .iter()
        .map(|goal| Ok((locate(format!("goal {:?}", goal.name), goal.place)?, goal.dwell as u32)));
    Ok(Placed {
        graph,
        covered: ends.iter().map(|end| end.iter().copied().collect()).collect(),
        starts,
        ends,
        goals: goals.collect(),
        why_apart: ", because walls close it off".into(),
    })
}
