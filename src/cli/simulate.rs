//! `sa_recbs simulate`.

use super::args::SimulateArgs;
use super::play::{play, verify_trace};
use super::terminal::{self, note, print};
use super::{load_problem, report, summary, sweep, with_goals};
use crate::fleet::sim::{Report, Summary};
use crate::io::files;
use crate::io::plan_file::{Number, to_json};
use crate::model::{Budget, Problem, Result, Watch};
use serde::Serialize;
use std::sync::Arc;
use std::time::Duration;

#[derive(Serialize)]
struct Outcome<'a> {
    format: u32,
    status: &'a str,
    served: usize,
    unserved: Vec<&'a str>,
    forsaken: &'a [String],
    short_of_end: &'a [String],
    message: &'a str,
    deadlocked: bool,
    contacts: usize,
    least_distance: Option<Number>,
    replans: u32,
    flowtime: Number,
    makespan: Number,
    #[serde(flatten)]
    work: Option<report::Figures>,
    #[serde(skip_serializing_if = "Option::is_none")]
    planned_makespan: Option<Number>,
    #[serde(skip_serializing_if = "Option::is_none")]
    planned_flowtime: Option<Number>,
    mean_tick_seconds: f64,
    replan_seconds: Vec<f64>,
    reordering_seconds: Vec<f64>,
    map_update_seconds: Vec<f64>,
}

pub fn run(args: &SimulateArgs) -> Result<()> {
    let problem = with_goals(load_problem(&args.problem)?, &args.goals)?;
    let watch = Arc::new(Watch::default());
    terminal::cancel_on_interrupt(&watch.cancel);
    let (options, budget) = (args.search.options(&problem), Budget::new(Duration::MAX, watch));
    let plain = problem.goals.iter().filter(|goal| goal.part.is_none()).count();
    let pieces = plain + problem.jobs().filter(|job| job.release == 0.0).count();
    if usize::from(args.late_goals) > pieces {
        note(&format!(
            "warning: --late-goals is {}, but there are only {pieces} goals and jobs without a release",
            args.late_goals
        ));
    }
    if let Some(sizes) = &args.fleet {
        return sweep::run(args, &problem, &sizes.0, &budget);
    }
    let result = play(args, &problem, &budget)?;
    let trace = &result.trace;
    if let Some(path) = &args.trace {
        trace.save(path)?;
    }
    if let Some(path) = &args.svg {
        files::write(path, trace.to_svg(&problem).as_bytes())?;
    }
    if let Some(path) = &args.html {
        files::write(path, trace.to_html(&problem, options.objective).as_bytes())?;
    }
    verify_trace(&problem, &result)?;
    print(&if args.json {
        json(&problem, &result)
    } else {
        summary::mission(&problem, options.objective, &result)
    })
}

fn json(problem: &Problem, result: &Summary) -> String {
    let (trace, planned) = (&result.trace, |time: f64| (!problem.has_jobs()).then_some(Number(time)));
    to_json(&Outcome {
        format: 1,
        status: if result.is_complete() { "solved" } else { "partial" },
        served: trace.robots.iter().map(|robot| robot.goals.len()).sum(),
        unserved: trace.unserved.iter().map(|goal| goal.goal.as_str()).collect(),
        forsaken: &result.forsaken,
        short_of_end: &result.short_of_end,
        message: &result.message,
        deadlocked: result.deadlocked,
        contacts: result.contacts,
        least_distance: result.least_distance.is_finite().then_some(Number(result.least_distance)),
        replans: result.replans,
        flowtime: Number(trace.flowtime),
        makespan: Number(trace.makespan),
        work: trace.leadtime.map(|_| report::Figures::from(&Report::new(problem, trace))),
        planned_makespan: planned(result.planned_makespan),
        planned_flowtime: planned(result.planned_flowtime),
        mean_tick_seconds: result.mean_tick.as_secs_f64(),
        replan_seconds: result.replan_times.iter().map(Duration::as_secs_f64).collect(),
        reordering_seconds: result.reordering_times.iter().map(Duration::as_secs_f64).collect(),
        map_update_seconds: result.map_update_times.iter().map(Duration::as_secs_f64).collect(),
    })
}
