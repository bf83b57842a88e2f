//! The three solvers, on any graph.

use super::routing::Routing;
use super::steps::{Case, Defeat, Solution, itineraries};
use super::{auto, timed};
use crate::assign;
use crate::map::{Fields, Graph};
use crate::mapf::{self, Failure, Found, Task};
use crate::model::{Budget, Error, Objective, Options, Problem, Result, Solver, limits, list_names, rng};

/// The bound for `paper` is only a by-product, so it gets little work.
const BOUND_WORK: usize = 150_000;
/// The shares of the time that remains, in `paper`: for the annealing, and for the bound.
const ANNEALING_SHARE: f64 = 0.6;
const BOUND_SHARE: f64 = 0.1;
/// The rest of the time is for freeing a large tree.
const CBS_SHARE: f64 = 0.95;
/// With no more robots or no more cells than this, `optimal` first gives `auto` this share of the time.
const FEW_ROBOTS: usize = 6;
const FEW_CELLS: usize = 64;
const AUTO_SHARE: f64 = 0.3;

pub fn check_applicable(problem: &Problem, options: &Options) -> Result<()> {
    if options.solver == Solver::Paper && timed::is_timed(problem, options.objective) {
        return Err(Error::invalid(
            "the paper's method knows neither jobs nor the leadtime; use the auto solver",
        ));
    }
    if let Some(key) = problem.site_feature().filter(|_| options.solver == Solver::Paper) {
        return Err(Error::invalid(format!("the paper's method does not know {key}; use the auto solver")));
    }
    let obstacle = match options.solver {
        Solver::Optimal if problem.is_metric() => "this is a metric map",
        Solver::Optimal if !problem.goals.is_empty() => "this problem has goals",
        Solver::Optimal if options.objective != Objective::Flowtime => "the objective is another",
        _ => return Ok(()),
    };
    Err(Error::invalid(format!(
        "the optimal solver finds the least flowtime on cell maps with ends and no goals, but {obstacle}; use the auto solver"
    )))
}

pub fn solve(
    problem: &Problem,
    graph: &Graph,
    task: &Task,
    routing: &Routing,
    options: &Options,
    budget: &Budget,
) -> Result<Solution> {
    check_dwell(task)?;
    let case = Case { graph, task, routing, options };
    let outcome = match options.solver {
        Solver::Auto => auto::solve(case, budget),
        Solver::Paper => paper(case, budget),
        Solver::Optimal => optimal(case, budget),
    };
    outcome.map_err(|defeat| explain(defeat, problem, graph))
}

/// Any conflict-free steps, or the proof that there are none.
pub fn first_steps(problem: &Problem, case: Case, budget: &Budget) -> Result<Solution> {
    check_dwell(case.task)?;
    auto::first_steps(case, budget).map_err(|defeat| explain(defeat, problem, case.graph))
}

fn check_dwell(task: &Task) -> Result<()> {
    let dwell: usize = task.goals.iter().map(|errand| errand.dwell as usize).sum();
    limits::check_count("steps of dwell in one plan", dwell, limits::WAYPOINTS)
}

fn explain(defeat: Defeat, problem: &Problem, graph: &Graph) -> Error {
    match defeat {
        Defeat::Error(error) => error,
        Defeat::Deadlock(robots) => Error::unsolvable(format!(
            "robots {} cannot get past each other: every way of moving them{} was tried; make room to pass, or change their ends or goals",
            list_names(robots.iter().map(|&robot| problem.robots[robot].name.as_str())),
            if graph.is_grid() { "" } else { " on the roadmap, at this robot_radius and safety_margin," }
        )),
    }
}

fn paper(case: Case, budget: &Budget) -> Result<Solution, Defeat> {
    let Case { graph, task, routing, options } = case;
    let instance = &routing.instance;
    let assigned = budget.stage("annealing", || {
        assign::as_published(instance, &mut rng(options.seed, 0), &budget.share(ANNEALING_SHARE))
    });
    let assigned = assigned.ok_or_else(|| Error::timeout("greedy insertion"))?;
    let bound = budget.stage("bound", || {
        assign::lower_bound(instance, Some(&assigned), BOUND_WORK, &budget.share(BOUND_SHARE))
    });
    let routes = routing.task_routes(&assigned);
    let itineraries = itineraries(graph, task, &routes, &mut Fields::default(), budget)?;
    let search = budget.share(CBS_SHARE);
    let paths = budget
        .stage("cbs", || mapf::as_published(graph, &itineraries, &search))
        .map_err(|_| stalled(&search))?;
    let alone =
        options.objective.key(itineraries.iter().map(|itinerary| itinerary.least_steps(graph).into())).0;
    let bound = if task.goals.is_empty() { alone } else { bound };
    Ok(Solution { routes, itineraries, found: Found { paths, bound: 0 }, bound })
}

fn optimal(case: Case, budget: &Budget) -> Result<Solution, Defeat> {
    let Case { graph, task, .. } = case;
    let routes = vec![Vec::new(); task.starts.len()];
    let itineraries = itineraries(graph, task, &routes, &mut Fields::default(), budget)?;
    // CBS cannot end on unsolvable input, and crawls in a tiny crowded space. `auto` has a proof for both.
    if task.starts.len() <= FEW_ROBOTS || graph.len() <= FEW_CELLS {
        match auto::solve(case, &budget.share(AUTO_SHARE)) {
            Ok(solution) if solution.bound == solution.found.key(Objective::Flowtime).0 => {
                return Ok(solution);
            }
            Err(deadlock @ Defeat::Deadlock(_)) => return Err(deadlock),
            _ => {}
        }
    }
    let search = budget.share(CBS_SHARE);
    match budget.stage("cbs", || mapf::least_flowtime(graph, &itineraries, &search)) {
        Ok(paths) => {
            let found = Found { paths, bound: 0 };
            Ok(Solution { routes, itineraries, bound: found.key(Objective::Flowtime).0, found })
        }
        Err(Failure::Impossible(robots)) => Err(Defeat::Deadlock(robots)),
        Err(Failure::Stalled(_)) => Err(stalled(&search).into()),
    }
}

fn stalled(search: &Budget) -> Error {
    if search.is_spent() { Error::timeout("conflict-based search") } else { Error::gave_up() }
}
