//! `sa_recbs plan`.

use super::args::PlanArgs;
use super::terminal::{self, note, print};
use super::{load_problem, summary, with_goals};
use crate::io::{files, html, libmrp, movingai, svg};
use crate::map::Floor;
use crate::model::{Budget, Error, Map, Plan, Problem, Result, Watch};
use crate::planner;
use std::sync::Arc;
use std::time::{Duration, Instant};

/// Kept from the time limit for each picture.
const PICTURE_TIME: Duration = Duration::from_millis(100);

pub fn run(args: &PlanArgs) -> Result<()> {
    let (began, watch) = (Instant::now(), Arc::new(Watch::default()));
    let budget = Budget::new(args.search.time_limit(), watch.clone());
    terminal::cancel_on_interrupt(&watch.cancel);
    let (problem, source) = budget.stage("reading", || match (&args.problem, &args.map, &args.scen) {
        (Some(path), ..) => load_problem(path).map(|problem| (problem, path)),
        (_, Some(map), Some(scenario)) => {
            movingai::load_scenario(map, scenario, args.robots).map(|problem| (problem, scenario))
        }
        _ => Err(Error::invalid("give a problem file, or --map and --scen")),
    })?;
    let problem = budget.stage("reading", || with_goals(problem, &args.goals))?;
    let options = args.search.options(&problem);
    if args.schedule.is_some() && problem.is_metric() {
        return Err(Error::invalid(
            "--schedule writes cells and steps, but this is a metric map; use --json",
        ));
    }
    let pictures = args.svg.iter().chain(&args.html).count() as u32;
    let search = budget.keeping((PICTURE_TIME * pictures).min(options.time_limit / 4));
    let progress =
        || (began.elapsed().as_secs_f64() / options.time_limit.as_secs_f64(), watch.current().to_string());
    let plan = terminal::with_progress(progress, || planner::plan_within(&problem, &options, &search))
        .map_err(|error| match search.is_cancelled() {
            true => error.within("interrupted"),
            false => error.within(source.display()),
        })?;

    write_files(args, &problem, &plan)?;
    if args.timings {
        let stages: Vec<String> = plan
            .stages
            .iter()
            .map(|stage| format!("{:?}: {:.6}", stage.name, stage.time.as_secs_f64()))
            .collect();
        note(&format!("{{{}}}", stages.join(", ")));
    }
    print(&if args.json { plan.to_json() } else { summary::plan(&plan, options.objective, began.elapsed()) })
}

fn write_files(args: &PlanArgs, problem: &Problem, plan: &Plan) -> Result<()> {
    if let Some(path) = &args.svg {
        let floor = match &problem.map {
            Map::Floor(map) if args.roadmap => {
                Some(Floor::new(map.clone(), problem.least_body(), &Budget::of(Duration::MAX))?)
            }
            _ => None,
        };
        files::write(path, svg::draw(problem, plan, floor.as_ref().map(|floor| &floor.roadmap)).as_bytes())?;
    }
    if let Some(path) = &args.html {
        files::write(path, html::page(problem, plan, args.search.options(problem).objective).as_bytes())?;
    }
    if let Some(path) = &args.schedule {
        files::write(path, libmrp::schedule(plan).as_bytes())?;
    }
    Ok(())
}
