//! One simulated mission of `sa_recbs simulate`, with its progress bar and its verdict.

use super::args::SimulateArgs;
use super::terminal::{self, note};
use crate::fleet::sim::{Scenario, Summary, simulate};
use crate::model::{Budget, Error, ErrorKind, Problem, Result};
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

pub fn play(args: &SimulateArgs, problem: &Problem, budget: &Budget) -> Result<Summary> {
    let scenario = Scenario {
        delays: args.delays,
        blocks: args.blocks.into(),
        breakdowns: args.breakdowns.into(),
        late_goals: args.late_goals.into(),
    };
    let (served, goals) = (AtomicUsize::new(0), problem.goals.len());
    let progress = || {
        (
            served.load(Relaxed) as f64 / goals.max(1) as f64,
            format!("{} of {goals} goals", served.load(Relaxed)),
        )
    };
    let result = terminal::with_progress(progress, || {
        simulate(problem, &args.search.options(problem), scenario, budget, &|count| {
            served.store(count, Relaxed)
        })
    });
    let result = result.map_err(|error| error.within(args.goals.files_with(&args.problem)))?;
    if result.map_update_times.len() < scenario.blocks {
        let count = result.map_update_times.len();
        note(&format!("warning: only {count} of the --blocks found room on a robot's way"));
    }
    if result.breakdowns < scenario.breakdowns {
        let count = result.breakdowns;
        note(&format!(
            "warning: only {count} of the --breakdowns found a robot under way; one robot is always spared"
        ));
    }
    Ok(result)
}

pub fn verify_trace(problem: &Problem, result: &Summary) -> Result<()> {
    // The summary names the robots that fall short of their ends.
    let mut driven = problem.clone();
    for robot in driven.robots.iter_mut().filter(|robot| result.short_of_end.contains(&robot.name)) {
        robot.end = None;
    }
    crate::check_trace(&driven, &result.trace).map_err(|fault| {
        let remedy = "check that starts, ends and goals leave room for tracking error";
        Error::new(ErrorKind::Internal, format!("the simulated robots broke a rule: {fault}; {remedy}"))
    })
}
