//! The pipeline on a cell map.

mod backlog;
mod placing;
mod run;

use super::admission::{Admitted, admit};
use super::routing::Routing;
use super::{solvers, timed};
use crate::assign::{Costs, Sites};
use crate::map::{Flood, Graph, Vertex};
use crate::model::{
    Budget, CellMap, Effort, Error, GoalRule, Options, Plan, Problem, Result, RobotPlan, Visit, Waypoint,
};
use crate::verify;
use placing::place;
use rayon::prelude::*;
use run::{Foresight, Record, Run, Service};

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
        let services = ends.map(|(&goal, end)| Service { goal, began: end - task.goals[goal].dwell });
        Record { services: services.collect(), path }
    };
    let records = solution.found.paths.into_iter().enumerate().map(record).collect();
    Ok(Plan { lower_bound: solution.bound as f64, ..write(problem, graph, admitted, records) })
}

fn write(problem: &Problem, graph: &Graph, admitted: &Admitted, records: Vec<Record>) -> Plan {
    let robots = problem.robots.iter().zip(records).map(|(given, Record { mut path, services })| {
        let served = services.last().map_or(0, |last| last.began + admitted.task.goals[last.goal].dwell);
        let moved = path.windows(2).rposition(|step| step[0] != step[1]).map_or(0, |index| index + 1);
        path.truncate(moved.max(served as usize) + 1);
        let visit = |Service { goal, began }| Visit {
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
