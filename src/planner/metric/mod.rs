//! The pipeline on a metric map.

mod assignment;
mod bound;
mod dispatching;
mod insertion;
mod kept;
mod request;
mod roster;
mod sites;
mod strategy;
mod travel;

pub use roster::{Roster, Stream, roster};
pub use sites::{locate, stopping_place};

use super::Carryover;
use crate::map::{Floor, Network};
use crate::model::{Budget, Error, GoalRule, Options, Plan, Problem, Result};
use crate::schedule::Rails;
use request::Request;

/// The share of the time for a first plan at the preferred margin. The rest is for one at the safety margin.
const ROOMY_SHARE: f64 = 0.5;
/// The most of that time that the lower bound may take.
const BOUND_SHARE: f64 = 0.15;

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
    let plan_on = |on: &Floor, first_share: f64| {
        let first_budget = budget.share(first_share);
        let (layout, admitted) = sites.admit(problem, on, rules, options, &first_budget)?;
        let network = Network::new(on, &layout);
        let request =
            Request { problem, admitted: &admitted, carryover, options, rails: &Rails::new(&network) };
        // A plan with goals left out may yet be bettered on the other floor.
        let whole_budget = if admitted.unserved.is_empty() { budget } else { &first_budget };
        let bound = bound::lower_bound(&request, floor, &first_budget.share(BOUND_SHARE));
        let mut plan = strategy::plan(&request, &first_budget, whole_budget)?;
        plan.note_leadtime(problem, options.objective);
        debug_assert!(bound <= plan.value(options.objective) + 1e-4);
        (plan.lower_bound, plan.unserved) = (bound, admitted.unserved.clone());
        Ok(plan)
    };
    let Some(roomy) = &floor.roomy else { return plan_on(floor, 1.0) };
    match plan_on(roomy, ROOMY_SHARE) {
        Ok(plan) if plan.unserved.is_empty() => Ok(plan),
        Ok(plan) => match plan_on(floor, 1.0) {
            Ok(tight) if tight.unserved.len() < plan.unserved.len() => Ok(tight),
            _ => Ok(plan),
        },
        Err::<_, Error>(_) => plan_on(floor, 1.0),
    }
}
