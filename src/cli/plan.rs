//! `sa_recbs plan`.

use super::args::PlanArgs;
use super::terminal::{self, note, print};
use super::{load_problem, summary, with_goals};
use crate::io::{files, libmrp, svg};
use crate::model::Result;
use crate::{Error, Objective, Plan, Planner, Problem, Stage, Watch};
use std::path::Path;
use std::sync::Arc;
use std::time::{Duration, Instant};

/// Kept from the time limit for each picture.
const PICTURE_TIME: Duration = Duration::from_millis(100);

pub fn run(args: &PlanArgs) -> Result<()> {
    let (began, interrupt) = (Instant::now(), Arc::default());
    terminal::cancel_on_interrupt(&interrupt);
    let watch = Watch::from(interrupt);
    let (problem, source) = read(args)?;
    let reading = Stage { name: "reading", time: began.elapsed() };
    if args.schedule.is_some() && problem.is_metric() {
        return Err(Error::invalid(
            "--schedule writes cells and steps, but this is a metric map; use --json",
        ));
    }

    // The limit is from start to exit.
    let mut options = args.search.options(&problem);
    let (limit, pictures) = (options.time_limit, args.svg.iter().chain(&args.html).count() as u32);
    options.time_limit = limit.saturating_sub(reading.time + (PICTURE_TIME * pictures).min(limit / 4));
    let progress = || (began.elapsed().div_duration_f64(limit), watch.stage().to_string());
    let mut planner = Planner::new();
    let outcome = terminal::with_progress(progress, || planner.plan_watched(&problem, &options, &watch));
    let mut plan = outcome.map_err(|error| match watch.is_cancelled() {
        true => error.within("interrupted"),
        false => error.within(args.goals.files_with(source)),
    })?;
    plan.stages.insert(0, reading);

    write_files(args, &problem, &plan, options.objective)?;
    if args.timings {
        note(&timings(&plan));
    }
    print(&if args.json { plan.to_json() } else { summary::plan(&plan, options.objective, began.elapsed()) })
}

/// The problem, and the file that has its robots.
fn read(args: &PlanArgs) -> Result<(Problem, &Path)> {
    let (problem, source) = match (&args.problem, &args.map, &args.scen) {
        (Some(path), ..) => (load_problem(path)?, path),
        (_, Some(map), Some(scenario)) => (Problem::load_scenario(map, scenario, args.robots)?, scenario),
        _ => return Err(Error::invalid("give a problem file, or --map and --scen")),
    };
    Ok((with_goals(problem, &args.goals)?, source))
}

fn timings(plan: &Plan) -> String {
    let entry = |stage: &Stage| format!("{:?}: {:.6}", stage.name, stage.time.as_secs_f64());
    format!("{{{}}}", plan.stages.iter().map(entry).collect::<Vec<_>>().join(", "))
}

fn write_files(args: &PlanArgs, problem: &Problem, plan: &Plan, objective: Objective) -> Result<()> {
    if let Some(path) = &args.svg {
        let picture =
            if args.roadmap { svg::draw_with_roadmap(problem, plan)? } else { plan.to_svg(problem) };
        files::write(path, picture.as_bytes())?;
    }
    if let Some(path) = &args.html {
        files::write(path, plan.to_html(problem, objective).as_bytes())?;
    }
    if let Some(path) = &args.schedule {
        files::write(path, libmrp::schedule(plan).as_bytes())?;
    }
    Ok(())
}
