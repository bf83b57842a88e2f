mod batteries;
mod cells;
mod floors;
mod jobs;
mod sites;
mod traffic;

use crate::model::{Options, Plan, Problem, Result};
use std::time::Duration;

/// Plans with time to spare, and checks the plan once more after a trip through its file.
fn solve(problem: &Problem, adjust: impl FnOnce(&mut Options)) -> Result<Plan> {
    let mut options = Options { time_limit: Duration::from_secs(120), ..Options::default() };
    adjust(&mut options);
    let plan = super::plan(problem, &options)?;
    crate::check(problem, &Plan::from_json(&plan.to_json()).unwrap()).unwrap();
    Ok(plan)
}

fn ran(plan: &Plan, stage: &str) -> bool {
    plan.stages.iter().any(|ran| ran.name == stage)
}
