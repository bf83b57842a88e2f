//! The pipeline, from a problem to a verified plan.

mod admission;
mod auto;
mod cells;
mod metric;
mod routing;
mod solvers;
mod steps;
#[cfg(test)]
mod tests;
mod timed;

pub use metric::{FULL, Roster, Stay, Stream, TOP_UP, check_berths, stopping_place};
pub use solvers::check_applicable;

use crate::map::Floor;
use crate::model::{Budget, Error, FloorMap, Map, Options, Plan, Point, Problem, Result, Waypoint, Yield};
use crate::verify;
use metric::Located;
use std::sync::Arc;
use std::time::Duration;

/// What a replan takes over from the plan before it, for one robot.
#[derive(Clone, Debug, Default)]
pub struct Carryover {
    /// The stretch that it has been cleared to drive, from its start on. The new plan begins at its end.
    pub lead_in: Vec<Point>,
    /// In seconds: how long it is expected to stand before it drives that.
    pub pause: f64,
    /// Its goals so far, in order. The search starts from them.
    pub route: Vec<usize>,
    /// How many of them stay first in line.
    pub committed: usize,
    /// Its goals from now on, if a [`Roster`] has settled those. It is given for all robots or for none.
    pub assigned: Option<Vec<usize>>,
    /// The rest of its path, if it could keep that. The paths that are given must be of one plan.
    pub onward: Option<Arc<Onward>>,
    /// Whether the replan is for a better order, so that it may lose that path without need.
    pub may_reorder: bool,
    /// It has touched its reserve, so it gets its way before the others.
    pub goes_first: bool,
}

/// A robot's path from the end of its lead-in on, with the times of the plan that it is part of.
#[derive(Clone, Debug)]
pub struct Onward {
    pub path: Vec<Waypoint>,
    /// For each goal of its route, the waypoint at which it is served.
    pub visits: Vec<usize>,
    /// The robot's number in that plan, and the waypoint there that the first of `path` stands for.
    pub robot: usize,
    pub first: usize,
    /// Its waits from there on, as that plan has them.
    pub yields: Vec<Yield>,
}

/// Assigns the goals and finds collision-free timed paths. Every plan returned has passed [`check`](crate::check).
///
/// # Errors
/// If the problem is invalid or proven unsolvable, or if the time runs out first: see [`Error::kind`].
pub fn plan(problem: &Problem, options: &Options) -> Result<Plan> {
    plan_keeping(problem, &mut None, options, &Budget::of(options.time_limit))
}

/// `kept` is the floor of the plan before, if any, and becomes that of this one.
pub fn plan_keeping(
    problem: &Problem,
    kept: &mut Option<Arc<Floor>>,
    options: &Options,
    budget: &Budget,
) -> Result<Plan> {
    plan_on(problem, &[], options, budget, |map, budget| {
        let floor = match kept {
            Some(floor) if floor.body == problem.least_body() => floor.updated(map.clone(), budget)?,
            _ => prepare(problem, map, budget)?,
        };
        Ok(kept.insert(floor).clone())
    })
}

/// `floor`, if given, is the problem's map already prepared. `carryover` is empty or has an entry a robot.
pub fn replan(
    problem: &Problem,
    floor: Option<Arc<Floor>>,
    carryover: &[Carryover],
    options: &Options,
    budget: &Budget,
) -> Result<Plan> {
    plan_on(problem, carryover, options, budget, |map, budget| {
        floor.map_or_else(|| prepare(problem, map, budget), Ok)
    })
}

fn prepare(problem: &Problem, map: &Arc<FloorMap>, budget: &Budget) -> Result<Arc<Floor>> {
    Floor::new(map.clone(), problem.least_body(), budget).map(Arc::new)
}

/// `floor` gives a metric map's floor.
fn plan_on(
    problem: &Problem,
    carryover: &[Carryover],
    options: &Options,
    budget: &Budget,
    floor: impl FnOnce(&Arc<FloorMap>, &Budget) -> Result<Arc<Floor>> + Send,
) -> Result<Plan> {
    let rules = problem.validate()?;
    solvers::check_applicable(problem, options)?;
    let search =
        budget.keeping(Duration::from_millis(10).min(budget.remaining() / 10) + budget.remaining() / 100);
    with_threads(options.threads, || {
        let mut plan = match &problem.map {
            Map::Cells(map) => cells::plan(problem, map, &rules, options, &search)?,
            Map::Floor(map) => {
                let floor = floor(map, &search)?;
                Located::new(problem, rules, &floor, carryover, options, &search)?.plan(&search)?
            }
        };
        plan.note_leadtime(problem, options.objective);
        let verdict = budget.stage("verifier", || verify::check(problem, &plan));
        verdict.map_err(|fault| Error::internal(format!("the verifier rejected the plan: {fault}")))?;
        plan.stages = budget.stages();
        Ok(plan)
    })
}

/// Who is to do what, for a fleet under way. `carryover` has an entry a robot.
pub fn roster(
    problem: &Problem,
    floor: &Arc<Floor>,
    carryover: &[Carryover],
    stream: &Stream,
    options: &Options,
    budget: &Budget,
) -> Result<Roster> {
    let rules = problem.validate()?;
    with_threads(options.threads, || {
        Located::new(problem, rules, floor, carryover, options, budget)?.roster(stream, budget)
    })
}

/// Fails as a plan would for a goal or a job that no robot can serve, unless the options allow a partial result.
pub fn check_servable(
    problem: &Problem,
    floor: &Arc<Floor>,
    options: &Options,
    budget: &Budget,
) -> Result<()> {
    let rules = problem.validate()?;
    Located::new(problem, rules, floor, &[], options, budget)?.check_servable(budget)
}

/// What robots on a cell map do that learn of each job at its release. It has passed the verifier.
///
/// Each step gets the options' time limit; `budget` is for cancelling. `progress` is told the goals served.
pub fn run_on_cells(
    problem: &Problem,
    options: &Options,
    budget: &Budget,
    progress: &(dyn Fn(usize) + Sync),
) -> Result<Plan> {
    let (rules, Map::Cells(map)) = (problem.validate()?, &problem.map) else {
        return Err(Error::internal("only cell maps are run step by step"));
    };
    solvers::check_applicable(problem, options)?;
    with_threads(options.threads, || {
        let mut plan = cells::stream(problem, map, &rules, options, budget, progress)?;
        plan.note_leadtime(problem, options.objective);
        verify::check(problem, &plan)
            .map_err(|fault| Error::internal(format!("the verifier rejected the run: {fault}")))?;
        Ok(plan)
    })
}

fn with_threads<T: Send>(threads: usize, work: impl FnOnce() -> Result<T> + Send) -> Result<T> {
    let cores = std::thread::available_parallelism().map_or(1, usize::from);
    let threads = if threads == 0 { cores } else { threads.min(4 * cores) };
    // A pool of its own, so that the whole request runs on its threads and waits for no other request.
    rayon::ThreadPoolBuilder::new().num_threads(threads).build().map_err(Error::internal)?.install(work)
}
