//! The pipeline on a cell map.

mod backlog;
mod run;

use super::admission::{Admitted, Placed, Spot, admit, same_end, unreachable_end};
use super::routing::Routing;
use super::{solvers, timed};
use crate::assign::{Costs, Sites};
use crate::map::{Flood, Graph, NO_VERTEX, Vertex};
use crate::model::{
    Budget, CellMap, Effort, Error, GoalRule, Options, Place, Plan, Problem, Result, RobotPlan, Visit,
    Waypoint,
};
use crate::verify;
use rayon::prelude::*;
use run::{Foresight, Record, Run};
use std::collections::HashMap;
use std::sync::Arc;

pub fn plan(
    problem: &Problem,
    map: &CellMap,
    rules: &[GoalRule],
    options: &Options,
    budget: &Budget,
) -> Result<Plan> {
    let (graph, vertices) = Graph::from_cells(map);
    let admitted = admit(problem, rules, place(problem, map, &graph, &vertices)?, options.allow_partial)?;
    if !timed::is_timed(problem, options.objective) {
        return by_distances(problem, &graph, &admitted, options, budget);
    }
    let mut plan = match best_run(problem, &graph, &admitted, options, &budget.share(0.9)) {
        Ok(plan) => plan,
        // Where robots cannot pass each other, only the solvers that may change who does what find a plan.
        Err(error) => {
            let options = Options { objective: options.objective.of_finishes(), ..options.clone() };
            let mut plan = by_distances(problem, &graph, &admitted, &options, budget)?;
            plan.note_leadtime(problem, options.objective);
            verify::check(problem, &plan).map_err(|_| error)?;
            plan
        }
    };
    plan.lower_bound = budget.stage("bound", || lower_bound(problem, &graph, &admitted, options));
    Ok(plan)
}

/// Runs the jobs as they are released. `progress` is told the goals served.
pub fn stream(
    problem: &Problem,
    map: &CellMap,
    rules: &[GoalRule],
    options: &Options,
    budget: &Budget,
    progress: &dyn Fn(usize),
) -> Result<Plan> {
    let (graph, vertices) = Graph::from_cells(map);
    let admitted = admit(problem, rules, place(problem, map, &graph, &vertices)?, options.allow_partial)?;
    let records =
        Run::new(problem, &graph, admitted.clone(), options, Foresight::None).play(budget, progress)?;
    Ok(write(problem, &graph, &admitted, records))
}

/// Runs with the effort that is asked for and with each lesser one, since a run gives no plan before its end.
fn best_run(
    problem: &Problem,
    graph: &Graph,
    admitted: &Admitted,
    options: &Options,
    budget: &Budget,
) -> Result<Plan> {
    let efforts: &[Effort] = match options.effort {
        Effort::Fast => &[Effort::Fast],
        Effort::Normal => &[Effort::Fast, Effort::Normal],
        Effort::Max => &[Effort::Fast, Effort::Normal, Effort::Max],
    };
    let run = |&effort: &Effort| {
        let options = Options { effort, ..options.clone() };
        let records =
            Run::new(problem, graph, admitted.clone(), &options, Foresight::Whole).play(budget, &|_| ())?;
        Ok(write(problem, graph, admitted, records))
    };
    let rank = |plan: &Plan| options.objective.rank(plan.scores(problem));
    let better = |one: Result<Plan>, other: Result<Plan>| match (one, other) {
        (Ok(one), Ok(other)) => Ok(if rank(&one) < rank(&other) { one } else { other }),
        (one, other) => one.or(other),
    };
    efforts.par_iter().map(run).reduce(|| Err(Error::timeout("searching for paths")), better)
}

fn by_distances(
    problem: &Problem,
    graph: &Graph,
    admitted: &Admitted,
    options: &Options,
    budget: &Budget,
) -> Result<Plan> {
    let task = &admitted.task;
    let dwells: Vec<i64> = task.goals.iter().map(|errand| i64::from(errand.dwell)).collect();
    let measure =
        |sites: &Sites, far_pairs_matter: bool| Costs::measure(graph, sites, 1, far_pairs_matter, budget);
    let routing = budget.stage("distances", || Routing::new(task, &dwells, &[], options.objective, measure));
    let routing = routing.ok_or_else(|| Error::timeout("measuring distances"))?;
    let solution = solvers::solve(problem, graph, task, &routing, options, budget)?;
    let record = |(robot, path): (usize, Vec<Vertex>)| {
        let ends = solution.routes[robot].iter().zip(solution.itineraries[robot].service_ends(&path));
        Record { services: ends.map(|(&goal, end)| (goal, end - task.goals[goal].dwell)).collect(), path }
    };
    let records = solution.found.paths.into_iter().enumerate().map(record).collect();
    Ok(Plan { lower_bound: solution.bound as f64, ..write(problem, graph, admitted, records) })
}

fn write(problem: &Problem, graph: &Graph, admitted: &Admitted, records: Vec<Record>) -> Plan {
    let robots = problem.robots.iter().zip(records).map(|(given, Record { mut path, services })| {
        let served = services.last().map_or(0, |&(goal, began)| began + admitted.task.goals[goal].dwell);
        let moved = path.windows(2).rposition(|step| step[0] != step[1]).map_or(0, |index| index + 1);
        path.truncate(moved.max(served as usize) + 1);
        let visit = |(goal, began): (usize, u32)| Visit {
            goal: problem.goals[admitted.goals[goal]].name.clone(),
            t: began.into(),
        };
        let waypoint = |(step, &vertex): (u32, &Vertex)| {
            Waypoint::new(step.into(), graph.cell(vertex).map(f64::from).into(), 0.0)
        };
        RobotPlan {
            name: given.name.clone(),
            goals: services.into_iter().map(visit).collect(),
            path: (0..).zip(&path).map(waypoint).collect(),
            finish: (path.len() - 1) as f64,
            yields: Vec::new(),
            charges: Vec::new(),
        }
    });
    Plan { unserved: admitted.unserved.clone(), ..Plan::new(robots.collect(), false) }
}

fn lower_bound(problem: &Problem, graph: &Graph, admitted: &Admitted, options: &Options) -> f64 {
    let (errands, mut from_starts) = (&admitted.task.goals, Flood::new(graph));
    from_starts.by_length_from_all(graph, &admitted.task.starts);
    timed::lower_bound(problem, admitted, options.objective, |from, to| match from {
        Some(from) => graph.least_steps(errands[from].vertex, errands[to].vertex).into(),
        None => from_starts.distance(errands[to].vertex).into(),
    })
}

fn place(problem: &Problem, map: &CellMap, graph: &Graph, vertices: &[Vertex]) -> Result<Placed<'static>> {
    const WHY_APART: &str = ", because walls close it off";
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
    let (regions, mut ended_on) = (graph.components(), HashMap::new());
    let mut residents: HashMap<Vertex, Vec<u32>> = HashMap::new();
    for (robot, (&start, &end)) in starts.iter().zip(&ends).enumerate() {
        residents.entry(regions[start as usize]).or_default().push(robot as u32);
        let Some(end) = end else { continue };
        if regions[start as usize] != regions[end as usize] {
            return Err(unreachable_end(problem, robot, WHY_APART));
        }
        if let Some(other) = ended_on.insert(end, robot) {
            return Err(same_end(problem, other, robot));
        }
    }
    let residents: HashMap<Vertex, Arc<[u32]>> =
        residents.into_iter().map(|(region, robots)| (region, robots.into())).collect();
    let goals = problem.goals.iter().map(|goal| {
        let vertex = locate(format!("goal {:?}", goal.name), goal.place)?;
        Ok(Spot {
            vertex,
            dwell: goal.dwell as u32,
            near: residents.get(&regions[vertex as usize]).cloned().unwrap_or_default(),
        })
    });
    Ok(Placed { starts, ends, goals: goals.collect(), why_apart: Box::new(|_, _| WHY_APART.into()) })
}
