//! The pipeline on a metric map.

mod sites;
mod travel;

use super::Carryover;
use super::admission::{Admitted, admit};
use super::solvers::{self, Solution};
use crate::map::{Floor, Layout};
use crate::model::{Budget, Error, GoalRule, Objective, Options, Plan, Problem, Result};
use crate::schedule::{self, Call, Way};
use sites::Sites;
use travel::Travel;

/// The share of the time that the search may take; smoothing and timing get the rest.
const SEARCH_SHARE: f64 = 0.7;
/// The share of the time for a plan at the preferred margin. The rest is for one at the safety margin.
const ROOMY_SHARE: f64 = 0.5;

/// Plans at the preferred margin, unless only the safety margin gives a plan, or one with more goals.
pub fn plan(
    problem: &Problem,
    floor: &Floor,
    rules: &[GoalRule],
    carryover: &[Carryover],
    options: &Options,
    budget: &Budget,
) -> Result<Plan> {
    let sites = sites::locate(problem, floor, carryover)?;
    let plan_on = |floor, budget: &Budget| plan_on(problem, floor, &sites, rules, carryover, options, budget);
    let Some(roomy) = &floor.roomy else { return plan_on(floor, budget) };
    match plan_on(roomy, &budget.share(ROOMY_SHARE)) {
        Ok(plan) if plan.unserved.is_empty() => Ok(plan),
        Ok(plan) => match plan_on(floor, budget) {
            Ok(tight) if tight.unserved.len() < plan.unserved.len() => Ok(tight),
            _ => Ok(plan),
        },
        Err(_) => plan_on(floor, budget),
    }
}

fn plan_on(
    problem: &Problem,
    floor: &Floor,
    sites: &Sites,
    rules: &[GoalRule],
    carryover: &[Carryover],
    options: &Options,
    budget: &Budget,
) -> Result<Plan> {
    let layout = budget.stage("layout", || Layout::new(floor, &sites.list()));
    let admitted = admit(problem, rules, sites.on(problem, &layout), options.allow_partial)?;
    let travel = Travel::new(problem, floor, &layout, &admitted);
    let search = budget.share(SEARCH_SHARE);
    let routing = budget.stage("distances", || travel.routing(carryover, options.objective, &search));
    let routing = routing.ok_or_else(|| Error::timeout("measuring distances"))?;
    let solution = solvers::solve(problem, &layout.graph, &admitted.task, &routing, options, &search)?;

    debug_assert!(crate::mapf::are_conflict_free(&layout.graph, &solution.found.paths));
    let ways = (0..problem.robots.len())
        .map(|robot| way(problem, &layout, &admitted, &solution, carryover, robot))
        .collect();
    let budget = &budget.uncancellable();
    let mut robots = schedule::drive(floor, &layout, ways, &budget.share(0.6));
    robots.iter_mut().zip(&problem.robots).for_each(|(plan, robot)| plan.name.clone_from(&robot.name));
    let mut plan = Plan::new(robots, true);
    plan.lower_bound = budget.stage("bound", || travel.lower_bound(options.objective, budget));
    debug_assert!(
        plan.lower_bound
            <= if options.objective == Objective::Makespan { plan.makespan } else { plan.flowtime } + 1e-6
    );
    plan.unserved = admitted.unserved;
    Ok(plan)
}

fn way(
    problem: &Problem,
    layout: &Layout,
    admitted: &Admitted,
    solution: &Solution,
    carryover: &[Carryover],
    robot: usize,
) -> Way {
    let (given, path) = (&problem.robots[robot], &solution.found.paths[robot]);
    let goals = solution.routes[robot].iter().map(|&goal| &problem.goals[admitted.goals[goal]]);
    let services =
        goals.map(|goal| Call { goal: Some(goal.name.clone()), dwell: goal.dwell, yaw: goal.place.yaw });
    let mut calls: Vec<(u32, Call)> =
        solution.itineraries[robot].service_ends(path).into_iter().zip(services).collect();
    if let Some(yaw) = given.end.and_then(|end| end.yaw) {
        calls.push((path.len() as u32 - 1, Call { goal: None, dwell: 0.0, yaw: Some(yaw) }));
    }
    let lead_in = carryover.get(robot).map_or(&[][..], |carryover| &carryover.lead_in);
    Way::from_steps(layout, given.start.yaw, lead_in, path, calls)
}
